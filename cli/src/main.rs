//! The `wakeline` command.

mod cluster;

#[tokio::main]
async fn main() -> wakeline::datafusion::error::Result<()> {
    let ctx = wakeline::session()?;
    for text in std::env::args().skip(1).filter(|argument| argument != "-c") {
        wakeline::sql(&ctx, &text).await?.show().await?;
    }
    Ok(())
}
