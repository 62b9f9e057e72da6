//! The engine and the models, driven through sites of real kinds.

mod life;
mod lightning;
mod plan;
mod readings;
mod risk;
mod routes;
mod stored;
