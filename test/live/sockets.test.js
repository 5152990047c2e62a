// The hook reaches every kind of socket that Node makes, and leaves each as it was.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { Duplex, PassThrough } from 'node:stream';
import { test } from 'node:test';
import tls from 'node:tls';
import { observe, SSL_CTX_set_info_callback, SSL_set_info_callback } from 'tlswhy';
import { closed, connect, echo, exchange, HOST, ignore, listen, TLS12, tlsServer, until } from '../support/net.js';
import { ca, leaf } from '../support/pki.js';
import { gnutlsServer, needs, run, scratch } from '../support/programs.js';
import { reportsOf } from '../support/stage.js';
import { tracer } from '../support/trace.js';

async function assertTraced(socket, act = exchange) {
  const trace = tracer();
  SSL_set_info_callback(socket, trace.callback);
  await act(socket);
  assert.deepEqual([trace.lines[0], trace.handshakes()], ['SSL_connect:before SSL initialization', 1]);
}

test('https, on both sides', async (t) => {
  const server = https.createServer(leaf.pair, (_, response) => response.end());
  const secureContext = tls.createSecureContext({ ca });
  const trace = tracer();
  for (const context of [server, secureContext]) SSL_CTX_set_info_callback(context, trace.callback);
  await once(https.get({ host: HOST, port: await listen(t, server), secureContext, agent: false }), 'response');
  assert.equal(trace.handshakes(), 2);
});

test('http2, on both sides', async (t) => {
  const server = http2.createSecureServer(leaf.pair, (_, response) => response.end());
  const secureContext = tls.createSecureContext({ ca });
  const trace = tracer();
  for (const context of [server, secureContext]) SSL_CTX_set_info_callback(context, trace.callback);
  const reports = reportsOf(t, secureContext);
  const session = http2.connect(`https://${HOST}:${await listen(t, server)}`, { secureContext });
  await once(session.request().resume(), 'end');
  session.close();
  const [report] = await until(() => reports.length && reports);
  assert.deepEqual([trace.handshakes(), report.outcome, report.alpn], [2, 'established', 'h2']);
  assert.ok(report.data.server > 0);
});

test('an upgraded net.Socket, whose handshake starts before a callback can be set', async (t) => {
  const raw = net.connect((await tlsServer(t)).port, HOST);
  await once(raw, 'connect');
  const socket = connect(undefined, { socket: raw });
  const reports = reportsOf(t, socket);
  await assertTraced(socket);
  assert.deepEqual([reports[0].serverName, reports[0].events[0].kind], ['localhost', 'start']);
});

test('TLS over JavaScript streams', async () => {
  const [up, down] = [new PassThrough(), new PassThrough()];
  const accepted = echo(
    new tls.TLSSocket(Duplex.from({ readable: up, writable: down }), { isServer: true, ...leaf.pair }),
  );
  const trace = tracer();
  SSL_set_info_callback(accepted, trace.callback);
  await assertTraced(connect(undefined, { socket: Duplex.from({ readable: down, writable: up }) }), (socket) =>
    once(socket.end('ping'), 'data'),
  );
  assert.equal(trace.handshakes(), 1);
});

test('TLS inside TLS, each layer with its own events', async (t) => {
  const { port } = await tlsServer(t, {}, (outer) =>
    echo(new tls.TLSSocket(outer.on('error', ignore), { isServer: true, ...leaf.pair, ...TLS12 })),
  );
  const outer = connect(port);
  const trace = tracer();
  SSL_set_info_callback(outer, trace.callback);
  await once(outer, 'secureConnect');
  await assertTraced(connect(undefined, { socket: outer }));
  assert.equal(trace.handshakes(), 1);
  assert.ok(!trace.lines.some((line) => line.includes('server done')));
});

test('a socket whose handle is replaced by autoSelectFamily', async (t) => {
  const lookup = (_name, _options, done) =>
    done(null, [
      { address: '127.0.0.2', family: 4 },
      { address: HOST, family: 4 },
    ]);
  const { port } = await tlsServer(t);
  const socket = connect(port, { host: 'localhost', lookup, autoSelectFamily: true });
  const reports = reportsOf(t, socket);
  await assertTraced(socket);
  assert.deepEqual(
    reports.map(({ outcome, server }) => [outcome, server]),
    [['established', `${HOST}:${port}`]],
  );
});

test('a Unix socket, which has no addresses', async (t) => {
  const server = tls.createServer(leaf.pair, echo);
  const path = scratch('tls.sock');
  await once(server.listen(path).unref(), 'listening');
  const reports = reportsOf(t, server);
  await assertTraced(connect(undefined, { path }));
  await until(() => reports.length);
  assert.deepEqual([reports[0].client, reports[0].outcome], [null, 'established']);
});

test("keylog, resumption and Node's renegotiation limit work as without the hook", async (t) => {
  const { server, port } = await tlsServer(t, TLS12);
  const observer = observe({ onEvent: ignore });
  t.after(() => observer.stop());
  const errors = [];
  server.on('secureConnection', (socket) => socket.on('error', ({ code }) => errors.push(code) && socket.destroy()));
  const first = connect(port);
  const [[line], [session]] = await Promise.all([once(first, 'keylog'), once(first, 'session'), exchange(first)]);
  assert.match(String(line), /^CLIENT_RANDOM /);

  const second = connect(port, { session }).resume();
  await once(second, 'secureConnect');
  assert.ok(second.isSessionReused());
  let renegotiations = 0;
  const again = () => setImmediate(() => second.renegotiate({}, (error) => !error && ++renegotiations && again()));
  again();
  await closed(second);
  assert.deepEqual([renegotiations, errors[0]], [tls.CLIENT_RENEG_LIMIT, 'ERR_TLS_SESSION_ATTACK']);
});

test('GnuTLS as the server', needs('gnutls-serv'), async (t) => {
  await assertTraced(connect(await gnutlsServer(t, leaf.pair)), (socket) =>
    once(socket.end('ping\n').resume(), 'close'),
  );
});

test('GnuTLS and curl as clients', needs('gnutls-cli', 'curl'), async (t) => {
  const server = https.createServer(leaf.pair, (_, response) => response.end('hello'));
  const port = await listen(t, server);
  const trace = tracer();
  SSL_CTX_set_info_callback(server, trace.callback);
  const caFile = scratch('ca.pem', ca);
  assert.equal((await run('gnutls-cli', ['--x509cafile', caFile, '--port', port, HOST])).code, 0);
  assert.equal((await run('curl', ['--cacert', caFile, `https://${HOST}:${port}/`])).stdout, 'hello');
  assert.equal(trace.handshakes(), 2);
});

test('a post-quantum key share is named where OpenSSL has one, and a classical one elsewhere', async (t) => {
  const [major, minor] = process.versions.openssl.split('.').map(Number);
  const group = major > 3 || minor >= 5 ? 'X25519MLKEM768' : 'x25519';
  const socket = connect((await tlsServer(t, { ecdhCurve: group })).port, { ecdhCurve: group });
  const reports = reportsOf(t, socket);
  await exchange(socket);
  assert.deepEqual([reports[0].group.name, reports[0].offered.keyShares[0].name], [group, group]);
  assert.equal(reports[0].offered.length > 1216, group !== 'x25519');
});
