"""Elasticsearch and OpenSearch as a source of messages and a store of documents and state."""
