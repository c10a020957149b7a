//! TLS for a Kafka broker that has none.

use std::io;
use std::net::{SocketAddr, TcpListener};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;

use crate::cluster::web::self_signed;

/// Starts a proxy for a broker on loopback, and gives its address and its certificate.
pub fn in_front_of(broker: &str) -> (SocketAddr, String) {
    let (broker, listener) = (broker.parse().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (address, (config, certificate)) = (listener.local_addr().unwrap(), self_signed());
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let acceptor = TlsAcceptor::from(config.clone());
            std::thread::spawn(move || {
                let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
                client.set_nonblocking(true)?;
                runtime.block_on(async { forward(TcpStream::from_std(client)?, acceptor, broker, address).await })
            });
        }
    });
    (address, certificate)
}

async fn forward(client: TcpStream, acceptor: TlsAcceptor, broker: SocketAddr, own: SocketAddr) -> io::Result<()> {
    let (mut from_client, mut to_client) = tokio::io::split(acceptor.accept(client).await?);
    let (mut from_broker, mut to_broker) = TcpStream::connect(broker).await?.into_split();
    // The broker names itself in its answers, and clients would go there.
    let [real, proxy] = [broker, own].map(|at| [&b"127.0.0.1"[..], &u32::from(at.port()).to_be_bytes()].concat());
    let answers = async {
        loop {
            let length = from_broker.read_u32().await?;
            let mut answer = vec![0; length as usize];
            from_broker.read_exact(&mut answer).await?;
            while let Some(start) = answer.windows(real.len()).position(|bytes| bytes == real) {
                answer[start..start + real.len()].copy_from_slice(&proxy);
            }
            to_client.write_all(&[&length.to_be_bytes()[..], &answer].concat()).await?;
            to_client.flush().await?;
        }
    };
    tokio::select! {
        ended = answers => ended,
        ended = tokio::io::copy(&mut from_client, &mut to_broker) => ended.map(drop),
    }
}
