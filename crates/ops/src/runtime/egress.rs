//! Requests to an address that a tenant chose, which must not become a way into the operator's network.
//! Every request that the server makes goes through here.
//!
//! The client connects only to addresses that its own resolver has checked, so a second answer from
//! DNS cannot lead elsewhere. Each redirect is checked like a first request.

use std::{
    net::{IpAddr, SocketAddr},
    time::Duration,
};

use partywall_model::oauth::is_public_address;
use reqwest::{
    Request, StatusCode,
    dns::{Addrs, Name, Resolve, Resolving},
    header::LOCATION,
};
use tokio::sync::OnceCell;
use url::{Host, Url};

use crate::runtime::prelude::*;

const TIME_LIMIT: Duration = Duration::from_secs(10);
const MAX_REDIRECTS: usize = 3;
const MAX_BYTES: usize = 512 * 1024;

#[derive(Clone, Copy)]
struct Guard(fn(IpAddr) -> bool);

impl Guard {
    fn check(self, addresses: Vec<SocketAddr>) -> Result<Vec<SocketAddr>> {
        // One message for both, so that a tenant cannot probe which inner names exist.
        if addresses.is_empty() || !addresses.iter().all(|address| self.0(address.ip())) {
            return Err(Error::invalid(
                "its name is unknown, or leads to a private or loopback address, which only the operator can allow \
                 (PARTYWALL_ALLOW_PRIVATE_ISSUERS)",
            ));
        }
        Ok(addresses)
    }
}

impl Resolve for Guard {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = *self;
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await.map(Vec::from_iter);
            Ok(Box::new(guard.check(found.unwrap_or_default())?.into_iter()) as Addrs)
        })
    }
}

/// Where requests may go.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Over https only.
    PublicAddresses,
    Anywhere,
}

pub struct GuardedClient {
    guard: Guard,
    allows_http: bool,
    /// For http and for https, so that the first works on a machine without certificates.
    clients: [OnceCell<reqwest::Client>; 2],
}

#[derive(Debug)]
pub struct Fetched {
    pub status: StatusCode,
    pub body: Vec<u8>,
}

fn unreachable(error: &reqwest::Error) -> Error {
    let mut causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
    if let Some(refusal) = causes.find_map(|cause| cause.downcast_ref::<Error>()) {
        return refusal.clone();
    }
    Error::invalid(if error.is_connect() {
        "it could not be reached, or its certificate is not trusted"
    } else {
        "it broke off its answer"
    })
}

impl GuardedClient {
    pub fn new(reach: Reach) -> Self {
        let guard = match reach {
            Reach::PublicAddresses => Guard(is_public_address),
            Reach::Anywhere => Guard(|_| true),
        };
        Self { guard, allows_http: reach == Reach::Anywhere, clients: Default::default() }
    }

    pub fn check_scheme(&self, url: &Url) -> Result<()> {
        let sound = url.scheme() == "https" || (url.scheme() == "http" && self.allows_http);
        if sound && url.username().is_empty() && url.password().is_none() {
            return Ok(());
        }
        Err(Error::invalid("its addresses must be https, without a user name or password"))
    }

    async fn client(&self, url: &Url) -> Result<&reqwest::Client> {
        let secure = url.scheme() == "https";
        let build = async || {
            // No proxy from the environment, which would resolve names by itself.
            let builder = reqwest::Client::builder()
                .no_proxy()
                .dns_resolver(self.guard)
                .redirect(reqwest::redirect::Policy::none())
                .pool_max_idle_per_host(0)
                .user_agent("partywall");
            let builder = if secure { builder } else { builder.tls_certs_only([]) };
            tokio::task::spawn_blocking(|| builder.build())
                .await
                .map_err(Error::internal)?
                .map_err(Error::internal)
        };
        self.clients[usize::from(secure)].get_or_try_init(build).await
    }

    async fn send(&self, url: &Url, request: &Request) -> Result<reqwest::Response> {
        // An address that is written out never reaches the resolver.
        match url.host() {
            Some(Host::Ipv4(ip)) => drop(self.guard.check(vec![(ip, 0).into()])?),
            Some(Host::Ipv6(ip)) => drop(self.guard.check(vec![(ip, 0).into()])?),
            _ => {}
        }
        self.check_scheme(url)?;
        let mut outgoing = request.try_clone().ok_or_else(|| Error::internal("a request is a stream"))?;
        *outgoing.url_mut() = url.clone();
        self.client(url).await?.execute(outgoing).await.map_err(|error| unreachable(&error))
    }

    async fn follow(&self, request: Request) -> Result<Fetched> {
        let malformed = |_| Error::invalid("it named a malformed address");
        let mut url = request.url().clone();
        // A request with a secret goes where it was sent, or nowhere.
        let may_follow = request.method() == "GET" && !request.headers().contains_key("authorization");
        for _ in 0..=MAX_REDIRECTS {
            let mut response = self.send(&url, &request).await?;
            let location = response.headers().get(LOCATION).and_then(|location| location.to_str().ok());
            if let Some(location) = location.filter(|_| may_follow && response.status().is_redirection()) {
                url = url.join(location).map_err(malformed)?;
                continue;
            }
            let mut answer = Fetched { status: response.status(), body: Vec::new() };
            while let Some(chunk) = response.chunk().await.map_err(|error| unreachable(&error))? {
                if answer.body.len() + chunk.len() > MAX_BYTES {
                    return Err(Error::invalid("its answer is too large"));
                }
                answer.body.extend_from_slice(&chunk);
            }
            return Ok(answer);
        }
        Err(Error::invalid("it redirects too often"))
    }

    pub async fn fetch(&self, request: Request) -> Result<Fetched> {
        let answer = tokio::time::timeout(TIME_LIMIT, Box::pin(self.follow(request))).await;
        answer.map_err(|_| Error::invalid("it did not answer within 10 seconds"))?
    }
}

#[cfg(test)]
mod tests {
    use std::{
        net::Ipv4Addr,
        sync::{
            Arc,
            atomic::{AtomicUsize, Ordering::SeqCst},
        },
    };

    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    use super::*;

    /// A server on loopback that always gives `answer`, and the number of its connections.
    async fn serve(answer: String) -> (u16, Arc<AtomicUsize>) {
        let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let calls = Arc::new(AtomicUsize::new(0));
        let counted = calls.clone();
        tokio::spawn(async move {
            while let Ok((mut stream, _)) = listener.accept().await {
                counted.fetch_add(1, SeqCst);
                let _ = stream.read(&mut [0; 4096]).await;
                let _ = stream.write_all(answer.as_bytes()).await;
            }
        });
        (port, calls)
    }

    async fn get(client: &GuardedClient, url: String) -> Result<Fetched> {
        client.fetch(Request::new(reqwest::Method::GET, url.parse().unwrap())).await
    }

    fn ok(body: &str) -> String {
        format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.len())
    }

    fn redirect(to: &str) -> String {
        format!("HTTP/1.1 302 Found\r\nlocation: {to}\r\ncontent-length: 0\r\n\r\n")
    }

    #[tokio::test]
    async fn loopback_is_refused_however_it_is_spelled() {
        let (port, calls) = serve(ok("inner")).await;
        let guarded = GuardedClient { allows_http: true, ..GuardedClient::new(Reach::PublicAddresses) };
        for host in ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]"] {
            let error = get(&guarded, format!("http://{host}:{port}/")).await.unwrap_err();
            assert!(error.message.contains("private or loopback"), "{host}: {error}");
        }
        assert_eq!(calls.load(SeqCst), 0);
        assert_eq!(
            get(&GuardedClient::new(Reach::Anywhere), format!("http://localhost:{port}/"))
                .await
                .unwrap()
                .body,
            b"inner"
        );
    }

    #[tokio::test]
    async fn a_redirect_is_checked_like_a_first_request() {
        static CHECKS: AtomicUsize = AtomicUsize::new(0);
        let (inner, calls) = serve(ok("inner")).await;
        let (outer, _) = serve(redirect(&format!("http://127.0.0.1:{inner}/"))).await;
        let only_the_first = GuardedClient {
            guard: Guard(|_| CHECKS.fetch_add(1, SeqCst) == 0),
            ..GuardedClient::new(Reach::Anywhere)
        };
        let error = get(&only_the_first, format!("http://127.0.0.1:{outer}/")).await.unwrap_err();
        assert!(error.message.contains("private or loopback"), "{error}");
        assert_eq!((CHECKS.load(SeqCst), calls.load(SeqCst)), (2, 0));
        assert_eq!(
            get(&GuardedClient::new(Reach::Anywhere), format!("http://127.0.0.1:{outer}/"))
                .await
                .unwrap()
                .body,
            b"inner"
        );
    }

    #[tokio::test]
    async fn loops_and_huge_answers_end() {
        for (answer, reason) in [(redirect("/"), "too often"), (ok(&"x".repeat(MAX_BYTES + 1)), "too large")]
        {
            let (port, _) = serve(answer).await;
            let error = get(&GuardedClient::new(Reach::Anywhere), format!("http://127.0.0.1:{port}/"))
                .await
                .unwrap_err();
            assert!(error.message.contains(reason), "{error}");
        }
    }
}
