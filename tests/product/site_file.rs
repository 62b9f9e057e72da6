//! What users are told about their site files.

use crate::support::{Folder, repository};

const FAULTY: &str = r#"[site]
name = "north"
timezone = "Europe/Olso"

[transformer.T1]
cooling = "ONAF"
paper = "kraft"
los_ratio = 6
top_oil_rise_k = -45

[[mqtt]]
name = "yard"
url = "mqtt://127.0.0.1:1883"
points = [
  { signal = "T1.top_oli", topic = "t1/oil" },
]
"#;

#[test]
fn check_and_run_name_every_problem_with_its_line_and_remedy() {
    let folder = Folder::new();
    folder.write("site.toml", FAULTY);
    for command in ["check", "run"] {
        let outcome = folder.run(&[command, "site.toml"]);
        assert_eq!(outcome.code, Some(78));
        let expected = [
            "site.toml:3:",
            "did you mean `Europe/Oslo`?",
            "site.toml:8: unknown key `transformer.T1.los_ratio`",
            "did you mean `loss_ratio`?",
            "site.toml:9: `transformer.T1.top_oil_rise_k` cannot be -45",
            "site.toml:15:",
            "did you mean `top_oil`?",
            "4 problems",
        ];
        for text in expected {
            assert!(outcome.stderr.contains(text), "no {text:?} in:\n{}", outcome.stderr);
        }
    }
    assert!(!folder.path("state").exists());
}

#[test]
fn a_key_in_the_wrong_table_is_shown_its_place() {
    let folder = Folder::new();
    folder.write("site.toml", "[site]\nname = \"a\"\n[store]\nstale_after = \"1h\"\n");
    assert!(folder.run(&["check", "site.toml"]).stderr.contains("it is a key of [site]"));
}

#[test]
fn files_saved_on_windows_give_the_same_site() {
    let text = "[site]\r\nname = \"Sør\"\r\n";
    let utf16 = |to_bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}").encode_utf16().flat_map(to_bytes).collect::<Vec<u8>>()
    };
    let code_page: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    let folder = Folder::new();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        code_page,
        format!("\u{feff}[store]\r\n\u{feff}{text}").into_bytes(),
    ] {
        folder.write("site.toml", bytes);
        assert_eq!(folder.run(&["assess", "site.toml", "--json"]).json()["site"], "Sør");
    }
}

#[test]
fn slips_of_typing_are_named() {
    let slips = [
        ("name = “a”", "curly quotes"),
        ("name = \"a\"\naltitude_m = 64,5", "with a point"),
        ("name = \"a\"\naltitude_m = 1,050", "with a point, and nothing between thousands"),
        ("name = \"a\"\ntimezone = \"W. Europe Standard Time\"", "Europe/Berlin"),
        ("name = \"a\"\n[store]\npath = \"data\\new\"", "write / between folders"),
        ("name = \"a\"\n[transformer.T1]\ncommissioned = 01.06.2004", "year first"),
        ("name = \"a\"\n[\0s\0t\0o\0r\0e\0]\0", "UTF-16"),
    ];
    let folder = Folder::new();
    for (line, remedy) in slips {
        folder.write("site.toml", format!("[site]\n{line}\n"));
        let outcome = folder.run(&["check", "site.toml"]);
        assert!(outcome.code == Some(78) && outcome.stderr.contains(remedy), "{}", outcome.stderr);
    }
}

#[test]
fn init_writes_a_site_that_passes_and_replaces_nothing() {
    let folder = Folder::new();
    for (file, flags) in [("minimal.toml", &[][..]), ("neka.toml", &["--full"])] {
        folder.run(&[&["init", file], flags].concat()).success();
        let example = std::fs::read(repository("config").join(file)).unwrap();
        assert_eq!(std::fs::read(folder.path(file)).unwrap(), example);
        assert!(folder.run(&["check", file]).success().contains("assumption"));
    }
    folder.write("mine.toml", "mine");
    assert_eq!(folder.run(&["init", "mine.toml"]).code, Some(1));
    assert_eq!(std::fs::read(folder.path("mine.toml")).unwrap(), b"mine");
}

#[test]
fn a_reading_given_by_hand_may_name_its_unit() {
    let folder = Folder::new();
    folder.site("");
    let assess = |setting| folder.run(&["assess", "site.toml", "--json", "--set", setting]);
    let document = assess("weather.ambient=86F").json();
    let ambient = document["assets"]["weather"]["signals"]["ambient"]["value"].as_f64().unwrap();
    assert!((ambient - 30.0).abs() < 1e-9);
    for (setting, remedy) in [("weather.ambient=1,5", "point"), ("wether.ambient=1", "`weather`")] {
        assert!(assess(setting).stderr.contains(remedy));
    }
}

#[test]
fn a_token_is_made_once_for_its_owner_and_group_alone() {
    use std::os::unix::fs::PermissionsExt;
    let folder = Folder::new();
    folder.write("site.toml", "[site]\nname = 'a'\n[server]\nwrite_token_file = 'write-token'");
    let made = folder.run(&["token", "site.toml", "write", "--json"]).json();
    assert!(folder.run(&["token", "site.toml", "write"]).stderr.contains("remove its file first"));
    let file = folder.path("write-token");
    assert_eq!(std::fs::read_to_string(&file).unwrap().trim(), made["token"]);
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    folder.run(&["check", "site.toml"]).success();
}
