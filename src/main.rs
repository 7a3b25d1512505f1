#[tokio::main]
async fn main() -> std::process::ExitCode {
    understudy::cli::run().await
}
