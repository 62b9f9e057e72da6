mod alarms;
mod aws;
mod filters;
mod mock;
mod protocol;
mod sessions;
mod settings;
mod websocket;
