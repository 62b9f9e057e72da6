//! The demo's weather station, which publishes JSON to a broker of the user's.

use std::time::Duration;

use rumqttc::{AsyncClient, MqttOptions, QoS};
use serde_json::json;

use crate::settings::address::Host;
use crate::simulation::{Feed, INTERVAL, STALE_AFTER, Simulation};

const TOPIC: &str = "substationd-demo/weather";
const ASSET: &str = "weather.";

/// Takes the weather's signals, if the user has named a broker.
pub fn add_weather_station(simulation: &mut Simulation) -> Result<(), String> {
    let Some(url) = simulation.server_url.take() else { return Ok(()) };
    let host = Host::parse(url.trim_start_matches("mqtt://"), 1883)
        .map_err(|_| format!("cannot use {url:?}; write mqtt://HOST:PORT"))?;
    let weather = simulation.unclaimed.extract_if(.., |(_, signal)| signal.starts_with(ASSET));
    let fields: Vec<_> =
        weather.map(|(place, signal)| (place, signal.replacen(ASSET, "", 1))).collect();
    let point = |(_, field): &(usize, String)| {
        let place = format!("topic = \"{TOPIC}\", field = \"{field}\", time_field = \"time\"");
        format!("  {{ signal = \"{ASSET}{field}\", {place}, {STALE_AFTER} }},\n")
    };
    let points: String = fields.iter().map(point).collect();
    let table = format!(
        "[[mqtt]]\nname = \"simulated-weather\"\nurl = \"mqtt://{host}\"\npoints = [\n{points}]\n"
    );
    simulation.add(&table, |feed| publish(host, fields, feed));
    Ok(())
}

/// A broker that is out of reach shows as a source that is down, so it is not reported here.
async fn publish(host: Host, fields: Vec<(usize, String)>, feed: Feed) {
    let id = format!("demo-weather-{}", std::process::id());
    let options = MqttOptions::new(id, host.bracketed(), host.port);
    let (client, mut connection) = AsyncClient::new(options, 1);
    tokio::spawn(async move {
        loop {
            if connection.poll().await.is_err() {
                tokio::time::sleep(Duration::from_secs(1)).await;
            }
        }
    });
    loop {
        let (time, values) = feed();
        let mut message = json!({ "time": time.to_string() });
        for (place, field) in &fields {
            message[field] = json!(values.get(*place));
        }
        let _ = client.try_publish(TOPIC, QoS::AtMostOnce, false, message.to_string());
        tokio::time::sleep(INTERVAL).await;
    }
}
