//! temp
mod cluster;
use clap::Parser;
#[derive(Parser)]
struct A {
    #[command(subcommand)]
    sub: Option<S>,
    #[arg(short)]
    c: Option<String>,
    #[arg(long)]
    cluster: Option<String>,
}
#[derive(clap::Subcommand)]
enum S {
    Scheduler(cluster::SchedulerArgs),
    Executor {
        #[command(flatten)]
        a: cluster::ExecutorArgs,
        #[arg(long)]
        threads: std::num::NonZeroUsize,
    },
}
fn main() {
    if let Err(e) = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .thread_stack_size(8 << 20)
        .build()
        .unwrap()
        .block_on(run())
    {
        eprintln!("error: {e}");
        std::process::exit(1)
    }
}
async fn run() -> wakeline::datafusion::error::Result<()> {
    let a = A::parse();
    match a.sub {
        Some(S::Scheduler(a)) => return cluster::scheduler(a).await,
        Some(S::Executor { a, threads }) => {
            return cluster::executor(a, wakeline::Limits::default().threads(threads)).await;
        }
        None => {}
    }
    let mut ctx = wakeline::session()?;
    if let Some(c) = a.cluster {
        ctx = wakeline::cluster::attach(&ctx, &c).await?;
    }
    for text in a.c.unwrap().split(';') {
        let b = wakeline::sql(&ctx, text).await?.collect().await?;
        let mut w = wakeline::datafusion::arrow::csv::Writer::new(std::io::stdout());
        for b in b {
            w.write(&b)?;
        }
    }
    Ok(())
}
