//! Which certificates `!fetch` trusts.

use std::io::{BufRead, BufReader, Write};
use std::sync::Arc;

use rcgen::{BasicConstraints, Certificate, CertificateParams, IsCa, Issuer, KeyPair};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::fetch::listen;
use crate::support::*;

fn authority(name: &str) -> CertificateParams {
    let mut params = CertificateParams::new([name.into()]).unwrap();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params
}

/// It ends each reply by closing, without TLS's notice.
fn serve(certificate: &Certificate, key: &KeyPair) -> String {
    let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
    #[allow(deprecated, reason = "ring is the only provider here")]
    let builder = ServerConfig::builder().with_no_client_auth();
    let config = Arc::new(builder.with_single_cert(vec![certificate.der().clone()], key).unwrap());
    let (listener, url) = listen();
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let session = ServerConnection::new(config.clone()).unwrap();
            let mut stream = StreamOwned::new(session, socket);
            BufReader::new(&mut stream).lines().map_while(Result::ok).find(String::is_empty);
            let _ = stream.write_all(b"HTTP/1.0 200 OK\r\n\r\ninside");
        }
    });
    url.replace("http", "https")
}

fn fetch(url: &str, trusted: &Certificate, variables: &[(&str, &str)]) -> Run {
    let folder = Folder::new().with("roots/own.pem", trusted.pem());
    let mut command = folder.command(&["run", "-e", "!fetch args()[0] -> $r\n!say $r.body"]);
    command.env_remove("SSL_CERT_FILE").env_remove("SSL_CERT_DIR").envs(variables.iter().copied());
    command.args(["--", url]).output().unwrap().into()
}

const FILE: &[(&str, &str)] = &[("SSL_CERT_FILE", "roots/own.pem")];

#[test]
fn a_private_authority_is_trusted_by_a_variable() {
    let [root_key, key] = [(); 2].map(|()| KeyPair::generate().unwrap());
    let root = authority("root.test").self_signed(&root_key).unwrap();
    let issuer = Issuer::new(authority("root.test"), root_key);
    let own = CertificateParams::new(["127.0.0.1".into()]).unwrap();
    let url = serve(&own.signed_by(&key, &issuer).unwrap(), &key);
    fetch(&url, &root, FILE).prints("inside\n");
    fetch(&url, &root, &[("SSL_CERT_DIR", "roots")]).prints("inside\n");
    fetch(&url, &root, &[]).ends(1, "", &["error[io]", "certificate"]);
    let missing = fetch(&url, &root, &[("SSL_CERT_FILE", "gone.pem")]);
    missing.ends(1, "", &["`SSL_CERT_FILE` leads to no certificate", "gone.pem"]);
}

#[test]
fn a_self_signed_certificate_must_be_listed_in_date_and_for_the_host() {
    let (key, mut old) = (KeyPair::generate().unwrap(), authority("127.0.0.1"));
    old.not_after = rcgen::date_time_ymd(2001, 1, 1);
    let [good, foreign, old] = [authority("127.0.0.1"), authority("a.test"), old]
        .map(|params| params.self_signed(&key).unwrap());
    fetch(&serve(&good, &key), &good, FILE).prints("inside\n");
    fetch(&serve(&good, &key), &foreign, FILE).ends(1, "", &["UnknownIssuer"]);
    fetch(&serve(&foreign, &key), &foreign, FILE).ends(1, "", &["not valid for name"]);
    fetch(&serve(&old, &key), &old, FILE).ends(1, "", &["expired"]);
}
