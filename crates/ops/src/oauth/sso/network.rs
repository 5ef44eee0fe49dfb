//! Requests to an address that a tenant chose, which must not become a way into the operator's network.
//!
//! A name is resolved here, once, and the connection goes to the addresses that were checked, so a
//! second answer from DNS cannot lead elsewhere. Each redirect is checked like a first request.

use std::{
    net::{IpAddr, SocketAddr},
    pin::Pin,
    time::Duration,
};

use openidconnect::{AsyncHttpClient, HttpRequest, HttpResponse, http::header::LOCATION};
use partywall_model::oauth::is_public_address;
use url::{Host, Url};

use crate::prelude::*;

const TIME_LIMIT: Duration = Duration::from_secs(10);
const MAX_REDIRECTS: usize = 3;
const MAX_BYTES: usize = 512 * 1024;

pub struct Network {
    allows: fn(IpAddr) -> bool,
    allows_http: bool,
}

fn unreachable(error: &reqwest::Error) -> Error {
    Error::invalid(if error.is_connect() {
        "it could not be reached, or its certificate is not trusted"
    } else {
        "it broke off its answer"
    })
}

impl Network {
    pub fn of(pw: &Partywall) -> Self {
        let open = pw.config.allow_private_issuers;
        Self { allows: if open { |_| true } else { is_public_address }, allows_http: open }
    }

    pub fn check_scheme(&self, url: &Url) -> Result<()> {
        let sound = url.scheme() == "https" || (url.scheme() == "http" && self.allows_http);
        if sound && url.username().is_empty() && url.password().is_none() {
            return Ok(());
        }
        Err(Error::invalid("its addresses must be https, without a user name or password"))
    }

    async fn resolve(&self, url: &Url) -> Result<Vec<SocketAddr>> {
        let port = url.port_or_known_default().unwrap_or(443);
        let addresses: Vec<SocketAddr> = match url.host() {
            Some(Host::Ipv4(ip)) => vec![(ip, port).into()],
            Some(Host::Ipv6(ip)) => vec![(ip, port).into()],
            Some(Host::Domain(name)) => {
                tokio::net::lookup_host((name, port)).await.map(Vec::from_iter).unwrap_or_default()
            }
            None => Vec::new(),
        };
        // One message for both, so that a tenant cannot probe which inner names exist.
        if addresses.is_empty() || !addresses.iter().all(|address| (self.allows)(address.ip())) {
            return Err(Error::invalid(
                "its name is unknown, or leads to a private or loopback address, which only the operator can allow \
                 (PARTYWALL_ALLOW_PRIVATE_ISSUERS)",
            ));
        }
        Ok(addresses)
    }

    async fn send(&self, url: &Url, request: &HttpRequest) -> Result<reqwest::Response> {
        let addresses = self.resolve(url).await?;
        self.check_scheme(url)?;
        // No proxy from the environment, which would resolve the name a second time.
        let mut client = reqwest::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .user_agent("partywall")
            .resolve_to_addrs(url.host_str().unwrap_or_default(), &addresses);
        if url.scheme() == "http" {
            // Plain HTTP works on a machine without certificates.
            client = client.tls_certs_only([]);
        }
        let client = tokio::task::spawn_blocking(|| client.build()).await.map_err(Error::internal)?;
        let outgoing = client.map_err(Error::internal)?.request(request.method().clone(), url.clone());
        let outgoing = outgoing.headers(request.headers().clone()).body(request.body().clone());
        outgoing.send().await.map_err(|error| unreachable(&error))
    }

    async fn fetch(&self, request: HttpRequest) -> Result<HttpResponse> {
        let malformed = |_| Error::invalid("it named a malformed address");
        let mut url = Url::parse(&request.uri().to_string()).map_err(malformed)?;
        // A request with a secret goes where it was sent, or nowhere.
        let may_follow = request.method() == "GET" && !request.headers().contains_key("authorization");
        for _ in 0..=MAX_REDIRECTS {
            let mut response = self.send(&url, &request).await?;
            let location = response.headers().get(LOCATION).and_then(|location| location.to_str().ok());
            if let Some(location) = location.filter(|_| may_follow && response.status().is_redirection()) {
                url = url.join(location).map_err(malformed)?;
                continue;
            }
            let mut answer = HttpResponse::new(Vec::new());
            (*answer.status_mut(), *answer.headers_mut()) = (response.status(), response.headers().clone());
            while let Some(chunk) = response.chunk().await.map_err(|error| unreachable(&error))? {
                if answer.body().len() + chunk.len() > MAX_BYTES {
                    return Err(Error::invalid("its answer is too large"));
                }
                answer.body_mut().extend_from_slice(&chunk);
            }
            return Ok(answer);
        }
        Err(Error::invalid("it redirects too often"))
    }
}

impl<'c> AsyncHttpClient<'c> for Network {
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<HttpResponse>> + Send + 'c>>;

    fn call(&'c self, request: HttpRequest) -> Self::Future {
        Box::pin(async move {
            let answer = tokio::time::timeout(TIME_LIMIT, self.fetch(request)).await;
            answer.map_err(|_| Error::invalid("it did not answer within 10 seconds"))?
        })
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
        let (port, calls) = (listener.local_addr().unwrap().port(), Arc::new(AtomicUsize::new(0)));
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

    async fn get(network: &Network, url: String) -> Result<HttpResponse> {
        network.fetch(openidconnect::http::Request::get(url).body(Vec::new()).unwrap()).await
    }

    fn ok(body: &str) -> String {
        format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.len())
    }

    fn redirect(to: &str) -> String {
        format!("HTTP/1.1 302 Found\r\nlocation: {to}\r\ncontent-length: 0\r\n\r\n")
    }

    const OPEN: Network = Network { allows: |_| true, allows_http: true };

    #[tokio::test]
    async fn loopback_is_refused_however_it_is_spelled() {
        let (port, calls) = serve(ok("inner")).await;
        let guarded = Network { allows: is_public_address, allows_http: true };
        for host in ["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]"] {
            let error = get(&guarded, format!("http://{host}:{port}/")).await.unwrap_err();
            assert!(error.message.contains("private or loopback"), "{host}: {error}");
        }
        assert_eq!(calls.load(SeqCst), 0);
        assert_eq!(get(&OPEN, format!("http://localhost:{port}/")).await.unwrap().body(), b"inner");
    }

    #[tokio::test]
    async fn a_redirect_is_checked_like_a_first_request() {
        static CHECKS: AtomicUsize = AtomicUsize::new(0);
        let (inner, calls) = serve(ok("inner")).await;
        let (outer, _) = serve(redirect(&format!("http://127.0.0.1:{inner}/"))).await;
        let only_the_first = Network { allows: |_| CHECKS.fetch_add(1, SeqCst) == 0, allows_http: true };
        let error = get(&only_the_first, format!("http://127.0.0.1:{outer}/")).await.unwrap_err();
        assert!(error.message.contains("private or loopback"), "{error}");
        assert_eq!((CHECKS.load(SeqCst), calls.load(SeqCst)), (2, 0));
        assert_eq!(get(&OPEN, format!("http://127.0.0.1:{outer}/")).await.unwrap().body(), b"inner");
    }

    #[tokio::test]
    async fn loops_and_huge_answers_end() {
        for (answer, reason) in [(redirect("/"), "too often"), (ok(&"x".repeat(MAX_BYTES + 1)), "too large")]
        {
            let (port, _) = serve(answer).await;
            let error = get(&OPEN, format!("http://127.0.0.1:{port}/")).await.unwrap_err();
            assert!(error.message.contains(reason), "{error}");
        }
    }
}
