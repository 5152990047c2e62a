import assert from 'node:assert/strict';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { metrics, trace } from '@opentelemetry/api';
import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import 'tlswhy/otel';
import { connect, exchange, HOST, listen, TLS12, tlsServer, until } from '../support/net.js';
import { reportsOf } from '../support/stage.js';

const attributesOf = ({ attributes }) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

test('handshakes reach a collector as spans under their request, a histogram and a counter', async (t) => {
  const [spans, instruments] = [[], {}];
  const collector = http.createServer(async (request, response) => {
    const { resourceSpans = [], resourceMetrics = [] } = await json(request);
    spans.push(...resourceSpans.flatMap(({ scopeSpans }) => scopeSpans).flatMap((scope) => scope.spans));
    for (const metric of resourceMetrics.flatMap(({ scopeMetrics }) => scopeMetrics).flatMap((scope) => scope.metrics))
      instruments[metric.name] = metric;
    response.end('{}');
  });
  const url = `http://${HOST}:${await listen(t, collector)}`;
  // The SDK starts after tlswhy/otel has been imported, as it does under --import.
  const tracing = new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter({ url }))] });
  const metering = new MeterProvider({
    readers: [new PeriodicExportingMetricReader({ exporter: new OTLPMetricExporter({ url }) })],
  });
  tracing.register();
  metrics.setGlobalMeterProvider(metering);

  const { server, port } = await tlsServer(t, { minVersion: 'TLSv1.3', ALPNProtocols: ['h2'] });
  const served = reportsOf(t, server);
  const request = (name, options) =>
    trace.getTracer('test').startActiveSpan(name, (span) => exchange(connect(port, options)).then(() => span.end()));
  await Promise.all([request('good', { ALPNProtocols: ['h2'] }), request('bad', TLS12)]);
  await until(() => served.length === 2);
  await Promise.all([tracing.shutdown(), metering.shutdown()]);

  const under = (name) =>
    spans.filter(({ parentSpanId }) => parentSpanId === spans.find((span) => span.name === name).spanId);
  const [[good, ...moreGood], [bad, ...moreBad]] = [under('good'), under('bad')];
  assert.deepEqual([spans.length, moreGood, moreBad], [6, [], []]);
  const wanted = {
    'tls.established': true,
    'tls.protocol.name': 'tls',
    'tls.protocol.version': '1.3',
    'tls.next_protocol': 'h2',
    'tls.server.subject': 'CN=localhost',
    'server.port': port,
    'error.type': undefined,
  };
  for (const [key, value] of Object.entries(wanted)) assert.equal(attributesOf(good)[key], value, key);
  assert.ok(BigInt(good.endTimeUnixNano) > BigInt(good.startTimeUnixNano));
  assert.deepEqual(
    [
      attributesOf(bad)['error.type'],
      bad.status.code,
      bad.events.map((event) => attributesOf(event)['tls.alert.name']),
    ],
    ['version-mismatch', 2, ['protocol_version']],
  );

  const durations = instruments['tls.handshake.duration'].histogram.dataPoints;
  const failures = instruments['tls.handshake.failures'].sum.dataPoints;
  assert.deepEqual(
    durations.map(({ count }) => count),
    [1, 1, 1, 1],
  );
  assert.deepEqual(
    failures.map((point) => [attributesOf(point)['error.type'], point.asDouble]),
    Array(2).fill(['version-mismatch', 1]),
  );
  const labels = new Set([...durations, ...failures].flatMap((point) => Object.keys(attributesOf(point))));
  assert.deepEqual([...labels].sort(), [
    'error.type',
    'tls.protocol.name',
    'tls.protocol.version',
    'tls.resumed',
    'tlswhy.role',
  ]);
});
