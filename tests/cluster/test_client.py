import base64
import socket
import ssl
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import trustme
from pydantic import ValidationError

from logquake.cluster.client import RetryPolicy, connect
from logquake.cluster.failures import ClusterError, Refused, Stopping
from logquake.config.connection import Connection
from logquake.errors import BadInput
from tests.support.proxy import Proxy

SECRET = "s3cr3t"


def reach(**settings):
    with connect(Connection(**settings)) as cluster:
        cluster.retry = RetryPolicy(attempts=2, pause=0)
        return cluster.request("look", "GET", "/_resolve/index/logquake-none*") and cluster.product


def test_one_url_serves_both_products(request, any_url):
    assert reach(url=any_url) == request.node.callspec.params["any_url"]


def test_opensearch_without_its_client_names_the_extra(opensearch_url, monkeypatch):
    monkeypatch.setitem(sys.modules, "opensearchpy", None)
    with pytest.raises(BadInput, match=r"logquake\[opensearch\]"):
        reach(url=opensearch_url)


def test_credentials_reach_the_server(any_url, proxy):
    for settings, header in [
        ({"api_key": "abc==\n"}, "ApiKey abc=="),
        ({"api_key": "id:key"}, "ApiKey aWQ6a2V5"),
        ({"username": "ann", "password": 123}, "Basic YW5uOjEyMw=="),
        ({"url": proxy.url.replace("//", "//ann:p%40ss@")}, "Basic YW5uOnBAc3M="),
    ]:
        proxy.requests.clear()
        reach(**{"url": proxy.url} | settings)
        assert {request.headers["authorization"] for request in proxy.requests} == {header}


def test_a_cloud_id_becomes_an_address():
    for inside, address in [
        ("cloud.invalid$es$kb", "es.cloud.invalid:443"),
        ("x.invalid:9243$es$kb", "es.x.invalid:9243"),
    ]:
        cloud_id = "name:" + base64.b64encode(inside.encode()).decode()
        assert Connection(cloud_id=cloud_id).address == f"https://{address}"


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({}, "either url or cloud_id"),
        ({"url": f"ann:{SECRET}@localhost:9200"}, "must look like"),
        ({"url": f"http://ann:{SECRET}/x@localhost:9200"}, "must look like"),
        ({"url": "http://localhost:99999"}, "must look like"),
        ({"cloud_id": "name:???"}, "not a Cloud ID"),
        ({"url": "http://localhost", "password": SECRET}, "go together"),
        ({"url": "http://localhost", "api_key": f"{SECRET} x"}, "no spaces"),
        ({"url": f"http://ann:{SECRET}@localhost", "api_key": SECRET}, "not both"),
    ],
)
def test_bad_settings_are_named_and_show_no_secret(settings, told):
    with pytest.raises(ValidationError, match=told) as raised:
        Connection(**settings)
    assert SECRET not in str(raised.value)


def test_a_refused_connection_shows_the_address_and_no_secret():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://ann:{SECRET}@127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(ClusterError, match=r"http://127.0.0.1:\d+ refused.*elasticsearch.url") as raised:
            reach(url=url)
    assert SECRET not in f"{raised.value} {Connection(url=url)!r} {Connection(url=url).model_dump_json()}"


@pytest.mark.parametrize(
    ("headers", "page", "told"),
    [
        ({"content-type": "text/html", "kbn-name": "kibana"}, b"<html>", "is Kibana"),
        ({"content-type": "application/zip"}, b"PK\xff", "answered 200, not as Elasticsearch"),
        ({}, b'{"version": {"number": "7.10.2", "lucene_version": "8.7.0"}}', "needs 8 or later"),
    ],
)
def test_another_kind_of_server_is_named(headers, page, told):
    class Page(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response_only(200)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(page)

    with HTTPServer(("127.0.0.1", 0), Page) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(Refused, match=told):
            reach(url=f"http://127.0.0.1:{server.server_port}")


def test_retries_are_bounded_and_only_for_what_may_pass(any_url, cluster, proxy):
    def look():
        return cluster.request("look", "GET", "/_resolve/index/logquake-none*").status

    proxy.add("_resolve", status=429)
    proxy.add("_resolve", drop="before")
    assert (look(), proxy.count("_resolve")) == (200, 3)
    for status, attempts, error in [(503, 3, ClusterError), (403, 1, Refused), (401, 1, Refused)]:
        proxy.clear()
        rule = proxy.add("_resolve", status=status, times=None)
        with pytest.raises(error, match=f"Could not look: the cluster answered {status}"):
            look()
        assert rule.fired == attempts


def test_a_stop_ends_the_pause_between_attempts(cluster, proxy):
    cluster.retry = RetryPolicy(pause=3600)
    proxy.add(status=503, times=None)
    threading.Timer(0.05, cluster.stopping.set).start()
    with pytest.raises(Stopping):
        cluster.request("look", "GET", "/_resolve/index/logquake-none*")


def test_a_slow_cluster_names_the_timeout(any_url, proxy):
    proxy.add("_resolve", delay=60, times=None)
    with pytest.raises(ClusterError, match=r"in time.*elasticsearch.timeout"):
        reach(url=proxy.url, timeout="200ms")


def test_tls_is_verified_by_default(any_url, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    (junk := tmp_path / "junk.pem").write_text("junk")
    with Proxy(any_url, tls) as front:
        assert reach(url=front.url, ca_certs=str(ca)) == reach(url=front.url, verify_certs=False)
        for settings, told in [
            ({}, "not trusted.*ca_certs"),
            ({"url": front.url.replace("127.0.0.1", "localhost"), "ca_certs": str(ca)}, "for another name"),
            ({"ca_certs": str(tmp_path / "none.pem")}, "there is no file"),
            ({"ca_certs": str(junk)}, "not a readable PEM"),
            ({"client_cert": str(junk)}, "client_cert and client_key must be"),
        ]:
            with pytest.raises(BadInput, match=told):
                reach(**{"url": front.url} | settings)
