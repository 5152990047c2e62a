import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { test } from 'node:test';
import tls from 'node:tls';
import { explain, observe, SSL_set_info_callback } from 'tlswhy';
import { clientHello, message, record } from '../support/bytes.js';
import {
  answering,
  closed,
  connect,
  exchange,
  HOST,
  ignore,
  listen,
  mock,
  TLS12,
  tlsServer,
  until,
} from '../support/net.js';
import { ca, clientLeaf, foreignClient, leaf } from '../support/pki.js';
import { reportsOf } from '../support/stage.js';
import { tracer } from '../support/trace.js';

const MUTUAL = { requestCert: true, ca };

function observeAll(t, options) {
  const observer = observe(options);
  t.after(() => observer.stop());
  return observer;
}

for (const [version, limit] of [
  ['TLSv1.3', {}],
  ['TLSv1.2', TLS12],
]) {
  test(`a healthy ${version} connection is reported in full from both seats, as plain data`, async (t) => {
    const { server, port } = await tlsServer(t, { ...MUTUAL, ...limit, ALPNProtocols: ['h2'] });
    const socket = connect(port, { ...clientLeaf.pair, ALPNProtocols: ['h2', 'http/1.1'], ecdhCurve: 'X25519:P-256' });
    const seats = [reportsOf(t, socket), reportsOf(t, server)];
    await once(socket, 'connect');
    const client = `${HOST}:${socket.localPort}`;
    const [[suite]] = await Promise.all([
      once(socket, 'secureConnect').then(() => [socket.getCipher().standardName]),
      exchange(socket),
    ]);
    await until(() => seats[1].length);
    for (const [report, ...more] of seats) {
      const { certificates, offered } = report;
      assert.deepEqual(more, []);
      assert.deepEqual(
        [report.schema, report.source, report.outcome, report.diagnosis],
        [1, 'socket', 'established', null],
      );
      assert.deepEqual([report.client, report.server, report.serverName], [client, `${HOST}:${port}`, 'localhost']);
      assert.deepEqual(
        [report.version.name, report.cipherSuite.name, report.group.name, report.alpn, report.resumed],
        [version, suite, 'x25519', 'h2', false],
      );
      assert.deepEqual(
        [offered.alpn, offered.groups.map(({ id }) => id)],
        [
          ['h2', 'http/1.1'],
          [29, 23],
        ],
      );
      assert.deepEqual(
        certificates.server.slice(0, 2).map(({ subject }) => subject),
        ['CN=localhost', 'CN=Test CA 1'],
      );
      assert.deepEqual(
        [certificates.server[0].names.slice(0, 2), certificates.client[0].extendedKeyUsage],
        [['localhost', HOST], ['clientAuth']],
      );
      assert.deepEqual(
        [report.certificateRequest, report.data],
        [{ authorities: ['CN=Test Root'] }, { client: 4, server: 4 }],
      );
      assert.ok(report.durations.handshake > 0 && Math.abs(Date.parse(report.startedAt) - Date.now()) < 60_000);
      assert.deepEqual(
        report.events.map(({ ms }) => ms),
        report.events.map(({ ms }) => ms).sort((a, b) => a - b),
      );
      assert.deepEqual(JSON.parse(JSON.stringify(report)), report);
    }
  });

  test(`a resumed ${version} session is marked, and the report holds none of its secrets`, async (t) => {
    const { port } = await tlsServer(t, limit);
    const first = connect(port);
    const [[session]] = await Promise.all([once(first, 'session'), exchange(first)]);
    const secrets = [];
    const socket = connect(port, { session }).on('keylog', (line) => secrets.push(String(line).trim().split(' ')[2]));
    const reports = reportsOf(t, socket);
    await exchange(socket);
    assert.equal(reports[0].resumed, true);
    const text = JSON.stringify(reports[0]);
    assert.ok(secrets.length > 0 && !secrets.some((secret) => text.includes(secret)));
    assert.doesNotMatch(text, /[\w+/]{60}|"type":"Buffer"/);
  });

  for (const [name, serverOptions, clientOptions, handler, act] of [
    ['an optional certificate request that goes unanswered', { ...MUTUAL, rejectUnauthorized: false }],
    ['an untrusted certificate that the program accepts', {}, { ca: [], rejectUnauthorized: false }],
    [
      'a reset after a finished exchange',
      MUTUAL,
      clientLeaf.pair,
      (s) => s.once('data', () => s.write('pong', () => setTimeout(() => s._parent.resetAndDestroy(), 20))),
      (s) => closed(s.resume().on('secureConnect', () => s.write('ping'))),
    ],
    [
      'a client that leaves without close_notify after an exchange',
      {},
      {},
      undefined,
      (s) => closed(s.on('data', () => s.destroy()).on('secureConnect', () => s.write('ping'))),
    ],
    [
      'an orderly close with nothing said',
      MUTUAL,
      clientLeaf.pair,
      undefined,
      (s) => closed(s.resume().on('secureConnect', () => s.end())),
    ],
  ]) {
    test(`${name} is no failure in ${version}`, async (t) => {
      const { server, port } = await tlsServer(
        t,
        { ...serverOptions, ...limit },
        handler && ((socket) => handler(socket.on('error', ignore))),
      );
      const socket = connect(port, clientOptions);
      const seats = [reportsOf(t, socket), reportsOf(t, server)];
      await (act ?? exchange)(socket);
      await until(() => seats[1].length);
      assert.deepEqual(
        seats.flat().map(({ outcome, diagnosis }) => [outcome, diagnosis]),
        Array(2).fill(['established', null]),
      );
    });
  }
}

test('onEvent gets the events of the report, beside an info callback and another observer', async (t) => {
  const socket = connect((await tlsServer(t)).port);
  const [events, trace] = [[], tracer()];
  SSL_set_info_callback(socket, trace.callback);
  observe({ target: socket, onEvent: (event, from) => from === socket && events.push(event) });
  const reports = reportsOf(t, socket);
  await exchange(socket);
  assert.deepEqual(events, reports[0].events);
  assert.equal(events.filter(({ type }) => type === 'state' || type === 'alert').length, trace.calls.length);
  assert.deepEqual(
    events.filter(({ type }) => type === 'message').map(({ from, id }) => from[0] + id),
    ['c1', 's2', 's8', 's11', 's15', 's20', 'c20', 's4', 's4'],
  );
});

test('a target limits an observer, and stop and dispose end it', async (t) => {
  const { port } = await tlsServer(t);
  const secureContext = tls.createSecureContext({ ca });
  const seen = [];
  const observer = observe({ target: secureContext, onReport: () => seen.push('context') });
  await Promise.all([exchange(connect(port, { secureContext })), exchange(connect(port))]);
  const open = connect(port, { secureContext });
  observer[Symbol.dispose]();
  observer.stop();
  await Promise.all([exchange(open), exchange(connect(port, { secureContext }))]);
  assert.deepEqual([seen, explain(open)], [['context'], undefined]);
});

test("a failure is reported before the socket's error listeners, and only once", async (t) => {
  const socket = connect((await tlsServer(t)).port, { ca: [] });
  const order = [];
  socket.prependListener('error', () => order.push('error'));
  observe({
    target: socket,
    onReport: () => order.push('report'),
    onFailure: () => order.push('failure'),
    onHandshake: () => order.push('handshake'),
  });
  await closed(socket);
  assert.deepEqual(order, ['failure', 'handshake', 'report', 'error']);
});

test("onHandshake comes while the connection is open, but waits for a TLS 1.3 server's verdict", async (t) => {
  const { port } = await tlsServer(t, MUTUAL);
  for (const [pair, outcome] of [
    [clientLeaf.pair, 'established'],
    [foreignClient.pair, 'failed'],
  ]) {
    const socket = connect(port, pair).resume();
    const report = await new Promise((onHandshake) => observe({ target: socket, onHandshake }));
    assert.equal(report.outcome, outcome);
    socket.destroy();
  }
});

test('listeners run in the async context in which the socket was made', async (t) => {
  const storage = new AsyncLocalStorage();
  const stores = new Set();
  const { port } = await tlsServer(t);
  observeAll(t, { onEvent: (_, socket) => socket.server || stores.add(storage.getStore()) });
  await storage.run('request 7', () => exchange(connect(port)));
  assert.deepEqual([...stores], ['request 7']);
});

test('a connection that was already established is reported as such, and says what was missed', async (t) => {
  const socket = connect((await tlsServer(t)).port);
  await once(socket.end('ping'), 'data');
  const reports = reportsOf(t, socket);
  await closed(socket);
  assert.deepEqual([reports[0].outcome, reports[0].version.name], ['established', 'TLSv1.3']);
  assert.match(reports[0].truncated[0], /before the observation began/);
});

test('a handshake that the program abandons at once is incomplete, with no diagnosis', async (t) => {
  const socket = connect(await mock(t, (silent) => silent.resume()));
  const reports = reportsOf(t, socket);
  await once(socket, 'connect');
  assert.equal(explain(socket).outcome, 'incomplete');
  await closed(socket.destroy());
  assert.deepEqual([reports[0].outcome, reports[0].diagnosis], ['incomplete', null]);
});

test("a server knows a failed client's address and name, and escapes the name in its diagnosis", async (t) => {
  const { server, port } = await tlsServer(t, { SNICallback: (_, done) => done(new Error('unknown')) });
  const reports = reportsOf(t, server);
  const name = 'a\x1b[2J\nb';
  const socket = connect(port, { servername: name });
  await once(socket, 'connect');
  const address = `${HOST}:${socket.localPort}`;
  await until(() => reports.length);
  assert.deepEqual([reports[0].client, reports[0].serverName], [address, name]);
  assert.match(reports[0].diagnosis.summary, /"a\\u001b\[2J\\u000ab"/);
});

test('a truncated message from a peer is an event that keeps what came before the fault', async (t) => {
  const { server, port } = await tlsServer(t);
  const reports = reportsOf(t, server);
  const body = clientHello({ name: 'kept.test', extensions: [[0, 16, 0, 99]] }).subarray(4);
  net
    .connect(port, HOST)
    .on('error', ignore)
    .resume()
    .write(record(22, message(1, body)));
  await until(() => reports.length);
  assert.match(reports[0].events.find(({ type }) => type === 'message').malformed, /runs past/);
  assert.deepEqual([reports[0].serverName, reports[0].diagnosis.cause], ['kept.test', 'protocol-violation']);
});

const REQUESTS = {
  fetch: (port) => fetch(`https://${HOST}:${port}`),
  https: (port, options) => once(https.get({ host: HOST, port, agent: false, ...options }), 'response'),
  'an http2 session': (port, options) => once(http2.connect(`https://${HOST}:${port}`, options), 'remoteSettings'),
  'an http2 stream': (port, options) =>
    once(http2.connect(`https://${HOST}:${port}`, options).on('error', ignore).request(), 'response'),
};

for (const [name, request] of Object.entries(REQUESTS)) {
  test(`explain works on the error of ${name}`, async (t) => {
    observeAll(t);
    const cause = async (port) => explain(await request(port).then(assert.fail, (error) => error))?.diagnosis.cause;
    assert.equal(await cause((await tlsServer(t)).port), 'cert-untrusted');
    assert.equal(
      await cause(await answering(t, (socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n'))),
      'server-not-tls',
    );
    assert.equal(await cause(await answering(t, (socket) => socket.resetAndDestroy())), 'closed-by-peer');
  });
}

test('explain works on the "socket hang up" of a quietly dropped client certificate, on both sides', async (t) => {
  observeAll(t);
  const server = https.createServer({ ...leaf.pair, ...MUTUAL });
  const request = REQUESTS.https(await listen(t, server), { ca, ...foreignClient.pair }).catch((error) => error);
  const [[serverError], clientError] = await Promise.all([once(server, 'tlsClientError'), request]);
  for (const error of [serverError, clientError, new Error('wrapped', { cause: new AggregateError([clientError]) })]) {
    assert.equal(explain(error).diagnosis.cause, 'client-cert-rejected');
  }
});

test('explain gives undefined for an error of no connection, even one that is its own cause', () => {
  const error = new Error('other');
  error.cause = error;
  assert.equal(explain(error), undefined);
});

test('subscribing to a diagnostics channel is enough to get events, reports and failures', async (t) => {
  const { port } = await tlsServer(t);
  const seen = { event: [], report: [], failure: [] };
  for (const [name, list] of Object.entries(seen)) {
    const subscriber = (payload) => payload.socket.server || list.push(payload.event ?? payload.report);
    subscribe(`tlswhy:${name}`, subscriber);
    t.after(() => unsubscribe(`tlswhy:${name}`, subscriber));
  }
  await exchange(connect(port));
  assert.deepEqual(seen.event, seen.report[0].events);
  await closed(connect(port, { ca: [] }));
  assert.deepEqual(
    [seen.report.map(({ outcome }) => outcome), seen.failure],
    [['established', 'failed'], [seen.report[1]]],
  );
});
