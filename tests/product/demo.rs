//! The demo tells its story.

use serde_json::Value;

use crate::support::{BINARY, Daemon, Folder, Signal, free_port};

fn has_condition(asset: &Value, name: &str) -> bool {
    let mut history = asset["condition_history"].as_array().unwrap().iter();
    history.any(|episodes| episodes["name"] == name)
}

#[test]
fn an_overload_a_fog_and_an_ageing_arrester_move_the_numbers() {
    let (folder, port) = (Folder::new(), free_port());
    let mut command = folder.command(BINARY, &["demo", "--speed", "3000", "--listen"]);
    command.arg(format!("127.0.0.1:{port}")).env("TMPDIR", folder.path(""));
    let mut demo = Daemon::from_command(&mut command, port);
    let number =
        |document: &Value, place: &str| document["assets"].pointer(place).and_then(Value::as_f64);

    demo.until("the overload", |now| number(now, "/T1/hot_spot_celsius") > Some(110.0));
    demo.until("the fog", |now| {
        let clean = number(now, "/L1/clean_backflashovers_per_100km_year");
        clean.is_some_and(|clean| {
            number(now, "/L1/backflashovers_per_100km_year") > Some(1.2 * clean)
        })
    });
    demo.until("the storm", |now| {
        has_condition(&now["assets"]["L1"], "lightning_flashover")
            && now["assets"]["T1"]["lightning_strokes"].is_array()
    });
    let aged =
        demo.until("the arrester", |now| has_condition(&now["assets"]["SA1"], "resistive_leakage"));
    assert!(
        number(&aged, "/SA1/failure_rate_per_year") > number(&aged, "/SA2/failure_rate_per_year")
    );
    assert!(has_condition(&aged["assets"]["T2"], "dissolved_gas"));
    assert_eq!(aged["daemon"]["simulated"], true);
    assert!(folder.run(&["status", &demo.url("")]).success().contains("neka (simulated)"));

    assert!(demo.process.stop(Signal::TERM).success());
    assert!(demo.process.log().contains("Fog wets"));
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0, "it leaves no files");
}
