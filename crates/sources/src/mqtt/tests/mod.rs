mod filters;
mod mock;
mod protocol;
mod sessions;
mod settings;
