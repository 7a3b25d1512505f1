use std::time::Duration;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::support::TestApp;

async fn send(app: &TestApp, bytes: &str) -> TcpStream {
    let mut stream = TcpStream::connect(app.address).await.unwrap();
    // The server may refuse before it has read it all.
    let _ = stream.write_all(bytes.as_bytes()).await;
    stream
}

/// What the server says before it closes the connection, which it must do in good time.
async fn last_words(mut stream: TcpStream) -> String {
    let mut said = Vec::new();
    let closed = tokio::time::timeout(Duration::from_secs(60), stream.read_to_end(&mut said)).await;
    assert!(closed.is_ok(), "the connection was left open");
    String::from_utf8_lossy(&said).into_owned()
}

/// Takes 20 KB a second for longer than the server's patience, and then the rest.
async fn read_slowly(mut stream: TcpStream, answers: usize) {
    let (mut read, mut piece) = (Vec::new(), vec![0; 20_000]);
    for _ in 0..35 {
        stream.read_exact(&mut piece).await.unwrap();
        read.extend(&piece);
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
    let last = "GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
    stream.write_all(last.as_bytes()).await.unwrap();
    let read = String::from_utf8_lossy(&read).into_owned() + &last_words(stream).await;
    assert_eq!(read.matches("HTTP/1.1 200 OK").count(), answers + 1);
}

#[tokio::test]
async fn slow_and_oversized_requests_are_dropped_while_others_are_served() {
    let app = TestApp::start().await;
    let agent = app.agent().await;
    let session = app.session(&agent, "alice", &["orders.view"]).await;
    let mut stalled = Vec::new();
    for _ in 0..100 {
        stalled.push(
            send(
                &app,
                "GET /orders/ HTTP/1.1\r\nHost: shop.localhost\r\nX-Slow: ",
            )
            .await,
        );
    }
    let half_a_form =
        "POST /api/sign_in HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\n\r\nemail=";
    let half_a_form = send(&app, half_a_form).await;

    // Far more answers than the sockets' buffers hold, and none of them read.
    let script = "GET /_understudy/banner.js HTTP/1.1\r\nHost: shop.localhost\r\n\r\n";
    let mut not_reading = send(&app, &script.repeat(5000)).await;

    let steady = tokio::spawn(read_slowly(send(&app, &script.repeat(1000)).await, 1000));

    let head = |headers: String| format!("GET / HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n");
    for too_much in [
        head(format!("X-Long: {}\r\n", "x".repeat(66_000))),
        head("X-Many: x\r\n".repeat(200)),
    ] {
        assert!(
            last_words(send(&app, &too_much).await)
                .await
                .starts_with("HTTP/1.1 431")
        );
    }
    session.get("/orders/").await.is(200);
    agent.get("/requests").await.is(200);

    assert!(last_words(half_a_form).await.contains("took too long"));
    for stream in stalled {
        assert!(!last_words(stream).await.contains("200 OK"));
    }
    let dropped = tokio::time::timeout(Duration::from_secs(90), async {
        while not_reading.write_all(b"\r\n").await.is_ok() {
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    });
    assert!(
        dropped.await.is_ok(),
        "a client that reads nothing was kept"
    );
    steady.await.unwrap();
}
