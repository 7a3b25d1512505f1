//! The shipped nginx example, with only its names, ports and certificate changed.

use std::{net::SocketAddr, process::Command, sync::Arc};

use super::process::{Installation, Process, eventually, free_address};
use crate::support::Browser;

const EXAMPLE: &str = include_str!("../../../deploy/nginx.conf");

pub struct Nginx {
    address: SocketAddr,
    trust: Arc<rustls::ClientConfig>,
    process: Process,
}

impl Nginx {
    /// Also gives the policy the https addresses, so start the instances afterwards.
    #[expect(
        deprecated,
        reason = "ring is the provider that the product is built with"
    )]
    pub async fn start(installation: &Installation, instances: &[SocketAddr]) -> Self {
        let (address, folder) = (free_address(), installation.folder.path().display());
        let (before, after) = (installation.address.port(), address.port());
        installation.edit_policy(|text| {
            text.replace(
                &format!("http://localhost:{before}\""),
                &format!("https://localhost:{after}\"\ntrusted_proxies = [\"127.0.0.1\"]"),
            )
            .replace(
                &format!("http://shop.localhost:{before}"),
                &format!("https://shop.localhost:{after}"),
            )
        });
        let made =
            rcgen::generate_simple_self_signed(["localhost".into(), "shop.localhost".into()])
                .unwrap();
        std::fs::write(installation.path("certificate.pem"), made.cert.pem()).unwrap();
        std::fs::write(
            installation.path("key.pem"),
            made.signing_key.serialize_pem(),
        )
        .unwrap();
        let servers: String = instances
            .iter()
            .map(|instance| format!("server {instance};"))
            .collect();
        let site = EXAMPLE
            .replace("server 127.0.0.1:3000;", &servers)
            .replace("listen 443", &format!("listen {address}"))
            .replace("support.example.com", "localhost")
            .replace("/etc/understudy/tls", &folder.to_string());
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|name| format!("{name}_temp_path tmp;"));
        let config = format!(
            "daemon off; master_process off; pid nginx.pid; events {{}} http {{ {} access_log off;\n{site} }}",
            temporary.concat()
        );
        std::fs::write(installation.path("nginx.conf"), config).unwrap();

        let mut command = Command::new("nginx");
        command.env(
            "PATH",
            format!("{}:/usr/sbin", std::env::var("PATH").unwrap()),
        );
        command
            .args(["-e", "nginx.log", "-c", "nginx.conf", "-p"])
            .arg(installation.folder.path());
        let mut roots = rustls::RootCertStore::empty();
        roots.add(made.cert.der().clone()).unwrap();
        let trust = rustls::ClientConfig::builder_with_provider(
            rustls::crypto::ring::default_provider().into(),
        )
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
        let mut nginx = Self {
            address,
            trust: Arc::new(trust),
            process: Process(command.spawn().unwrap()),
        };
        eventually("nginx listens", async || {
            assert!(
                nginx.process.0.try_wait().unwrap().is_none(),
                "nginx did not start"
            );
            tokio::net::TcpStream::connect(address).await.ok()
        })
        .await;
        nginx
    }

    pub fn browser(&self) -> Browser {
        let console = format!("https://localhost:{}", self.address.port())
            .parse()
            .unwrap();
        Browser {
            tls: Some(self.trust.clone()),
            ..Browser::new(self.address, &console)
        }
    }
}

#[tokio::test]
async fn the_example_serves_the_main_job_over_tls_with_secure_cookies_and_hsts() {
    let installation = Installation::new("").await;
    let nginx = Nginx::start(&installation, &[installation.address]).await;
    let _server = installation.serve().await;
    let agent = installation
        .person_in(nginx.browser(), "agent", understudy::people::Role::Agent)
        .await;
    let credentials = [
        ("email", agent.staff.email.as_str()),
        ("password", crate::support::PASSWORD),
    ];
    let login = agent.call("sign_in", &credentials).await;

    let started = agent.start(&agent.ask(&[]).await.id()).await.ok();
    let link = url::Url::parse(started["url"].as_str().unwrap()).unwrap();
    let shop = Browser {
        tls: agent.tls.clone(),
        ..Browser::new(agent.address, &link)
    };
    let entered = shop.get(&link[url::Position::BeforePath..]).await;
    for reply in [login, entered] {
        let cookie = reply.header("set-cookie");
        assert!(
            cookie.starts_with("__Host-")
                && cookie.contains("Secure")
                && cookie.contains("HttpOnly"),
            "{cookie}"
        );
        assert_eq!(
            reply.header("strict-transport-security"),
            "max-age=31536000"
        );
    }
    let forged = shop
        .request("GET", "/orders/1/")
        .header("accept", "text/html")
        .header("x-forwarded-for", "192.0.2.1");
    shop.send(forged, "")
        .await
        .is(200)
        .has("understudy-banner")
        .has("served");
    // nginx must not tidy a path before the policy sees it.
    shop.get("/orders//1/").await.is(403);
    let events = installation.assert_nothing_lost().await;
    assert!(
        events
            .iter()
            .filter(|event| event["kind"] == "access")
            .all(|event| event["ip"] == "127.0.0.1")
    );
}
