//! The whole assessment, written one asset at a time. Of a thousand assets it is 30 MB as text,
//! and a third of that before it is written.

use axum::extract::State;
use engine::AssetAssessment;
use engine::asset::output::Depth;
use model::time::Timestamp;

use crate::serve::View;
use crate::serve::executor::{Answer, Document, JSON, Refusal, Rest};
use crate::serve::routes::Shared;

/// About what an explained transformer takes in memory.
const BYTES_PER_ASSET: usize = 12 << 10;
/// No text in the document can hold this, as its quotes would be escaped.
const ASSETS_OPEN: &str = r#""assets":{"#;

pub async fn get(State(app): Shared) -> Answer {
    app.executor.read(|backend| in_parts(backend.view(Depth::Explained))).await
}

fn in_parts(mut view: View) -> Result<Document, Refusal> {
    let assets = std::mem::take(&mut view.assessment.assets);
    let now = view.assessment.time;
    let mut head = serde_json::to_string(&view).map_err(Refusal::internal)?;
    let open = head.find(ASSETS_OPEN).ok_or_else(|| Refusal::internal("it has no `assets`"))?;
    let tail = head.split_off(open + ASSETS_OPEN.len()).into_bytes();
    head.shrink_to_fit();
    let held_bytes = assets.len() * BYTES_PER_ASSET + tail.len();
    let members =
        assets.into_iter().enumerate().map(move |(index, asset)| member(index, &asset, now));
    let rest = Rest { held_bytes, parts: Box::new(members.chain([Ok(tail)])) };
    Ok(Document { rest: Some(rest), ..Document::new(JSON, head) })
}

fn member(index: usize, asset: &AssetAssessment, now: Timestamp) -> serde_json::Result<Vec<u8>> {
    let mut text = if index == 0 { Vec::new() } else { vec![b','] };
    serde_json::to_writer(&mut text, &asset.name)?;
    text.push(b':');
    serde_json::to_writer(&mut text, &asset.to_json(now))?;
    Ok(text)
}
