import assert from 'node:assert/strict';
import { once } from 'node:events';
import net from 'node:net';
import { test } from 'node:test';
import tls from 'node:tls';
import * as ssl from 'tlswhy';
import { closed, connect, exchange, HOST, ignore, TLS12, tlsServer } from '../support/net.js';
import { ca, foreignClient, leaf, rsaLeaf } from '../support/pki.js';
import { tracer } from '../support/trace.js';

const { SSL_CTX_get_info_callback, SSL_CTX_set_info_callback, SSL_get_info_callback, SSL_set_info_callback } = ssl;

async function clientOnContext(t) {
  const secureContext = tls.createSecureContext({ ca });
  return { secureContext, socket: connect((await tlsServer(t)).port, { secureContext }) };
}

test("the constants have OpenSSL's values", () => {
  const constants = Object.fromEntries(Object.entries(ssl).filter(([name]) => /^SSL_(CB|ST)_/.test(name)));
  const [CONNECT, ACCEPT, LOOP, EXIT, READ, WRITE, ALERT] = [0x1000, 0x2000, 1, 2, 4, 8, 0x4000];
  assert.deepEqual(constants, {
    SSL_ST_CONNECT: CONNECT,
    SSL_ST_ACCEPT: ACCEPT,
    SSL_ST_MASK: 0x0fff,
    SSL_CB_LOOP: LOOP,
    SSL_CB_EXIT: EXIT,
    SSL_CB_READ: READ,
    SSL_CB_WRITE: WRITE,
    SSL_CB_ALERT: ALERT,
    SSL_CB_READ_ALERT: ALERT | READ,
    SSL_CB_WRITE_ALERT: ALERT | WRITE,
    SSL_CB_ACCEPT_LOOP: ACCEPT | LOOP,
    SSL_CB_ACCEPT_EXIT: ACCEPT | EXIT,
    SSL_CB_CONNECT_LOOP: CONNECT | LOOP,
    SSL_CB_CONNECT_EXIT: CONNECT | EXIT,
    SSL_CB_HANDSHAKE_START: 0x10,
    SSL_CB_HANDSHAKE_DONE: 0x20,
  });
});

test("a socket's callback overrides its context's, and the getters give what was set", async (t) => {
  const { secureContext, socket } = await clientOnContext(t);
  const [own, inherited] = [tracer(), tracer()];
  assert.equal(SSL_CTX_get_info_callback(secureContext), null);
  SSL_CTX_set_info_callback(secureContext, inherited.callback);
  assert.equal(SSL_get_info_callback(socket), null);
  SSL_set_info_callback(socket, own.callback);
  assert.equal(SSL_get_info_callback(socket), own.callback);
  assert.equal(SSL_CTX_get_info_callback(secureContext), inherited.callback);
  await exchange(socket);
  assert.deepEqual([own.handshakes(), inherited.calls.length], [1, 0]);
  assert.ok(own.calls.every((call) => call.socket === socket));
});

test("null on a socket falls back to its context's current callback, set after the socket was made", async (t) => {
  const { secureContext, socket } = await clientOnContext(t);
  const [own, late] = [tracer(), tracer()];
  SSL_set_info_callback(socket, own.callback);
  SSL_set_info_callback(socket, null);
  SSL_CTX_set_info_callback(secureContext, late.callback);
  await exchange(socket);
  assert.deepEqual([own.calls.length, late.handshakes()], [0, 1]);
});

test('null on a context means none', async (t) => {
  const { secureContext, socket } = await clientOnContext(t);
  const { callback, calls } = tracer();
  SSL_CTX_set_info_callback(secureContext, callback);
  SSL_CTX_set_info_callback(secureContext, null);
  await exchange(socket);
  assert.deepEqual([calls, SSL_CTX_get_info_callback(secureContext)], [[], null]);
});

test('a callback set on an open, observed socket gets only what comes after', async (t) => {
  const { socket } = await clientOnContext(t);
  ssl.observe({ target: socket, onReport: ignore });
  await once(socket, 'secureConnect');
  await once(socket.end('ping'), 'data');
  const { callback, calls } = tracer();
  SSL_set_info_callback(socket, callback);
  await closed(socket);
  assert.deepEqual(
    calls.filter(({ where }) => !(where & ssl.SSL_CB_ALERT)),
    [],
  );
});

test('a server is the context of its sockets across setSecureContext and SNI', async (t) => {
  const { server, port } = await tlsServer(t);
  const trace = tracer();
  SSL_CTX_set_info_callback(server, trace.callback);
  await exchange(connect(port));
  server.setSecureContext(rsaLeaf.pair);
  await exchange(connect(port));
  server.addContext('localhost', leaf.pair);
  await exchange(connect(port));
  assert.equal(trace.handshakes(), 3);
});

test('where and ret come as the engine raised them, exits that wait included', async (t) => {
  const socket = connect((await tlsServer(t, { minVersion: 'TLSv1.3' })).port, TLS12);
  const { callback, calls } = tracer();
  SSL_set_info_callback(socket, callback);
  await closed(socket);
  const seen = calls.map(({ where, ret, state }) => [where, ret, state]);
  const waits = seen.filter(([where, , state]) => where === 0x1002 && state !== 'error');
  assert.ok(waits.length > 0 && waits.every(([, ret]) => ret === -1));
  assert.deepEqual(seen.filter((call) => !waits.includes(call)).slice(0, 5), [
    [0x10, 1, 'before SSL initialization'],
    [0x1001, 1, 'before SSL initialization'],
    [0x1001, 1, 'SSLv3/TLS write client hello'],
    [0x4004, 0x0246, 'SSLv3/TLS write client hello'],
    [0x1002, -1, 'error'],
  ]);
});

test('the state strings are those of the event inside a callback, and the current ones outside', async (t) => {
  const { socket } = await clientOnContext(t);
  assert.deepEqual(
    [ssl.SSL_state_string(socket).trim(), ssl.SSL_state_string_long(socket)],
    ['PINIT', 'before SSL initialization'],
  );
  const codes = [];
  SSL_set_info_callback(
    socket,
    (_, where) => where & ssl.SSL_CB_LOOP && codes.push(ssl.SSL_state_string(socket).trim()),
  );
  await exchange(socket);
  assert.deepEqual(codes.slice(0, 5), ['PINIT', 'TWCH', 'TWCH', 'TRSH', 'TREE']);
  assert.equal(ssl.SSL_state_string_long(socket), 'SSL negotiation finished successfully');
});

test("events come before the socket's and the server's own listeners", async (t) => {
  const { server, port } = await tlsServer(t, { minVersion: 'TLSv1.3' });
  const [serverTrace, good, bad] = [tracer(), tracer(), tracer()];
  const seen = {};
  SSL_CTX_set_info_callback(server, serverTrace.callback);
  server.prependListener('tlsClientError', () => (seen.tlsClientError = serverTrace.lines.at(-1)));
  const [healthy, failing] = [connect(port), connect(port, TLS12)];
  SSL_set_info_callback(healthy, good.callback);
  SSL_set_info_callback(failing, bad.callback);
  for (const name of ['secure', 'secureConnect']) healthy.prependListener(name, () => (seen[name] = good.handshakes()));
  healthy.prependListener('close', () => (seen.close = good.lines.at(-1)));
  failing.prependListener('error', () => (seen.error = bad.lines.at(-1)));
  await Promise.all([exchange(healthy), closed(failing)]);
  assert.deepEqual(seen, {
    secure: 1,
    secureConnect: 1,
    close: 'SSL3 alert read:warning:close notify',
    error: 'SSL_connect:error in error',
    tlsClientError: 'SSL_accept:error in error',
  });
});

test('events with no socket event after them still come in the same turn', async (t) => {
  const silent = net.createServer((socket) => t.after(() => socket.destroy()));
  await once(silent.listen(0, HOST).unref(), 'listening');
  const socket = connect(silent.address().port);
  const { callback, lines } = tracer();
  SSL_set_info_callback(socket, callback);
  await once(socket, 'connect');
  await new Promise(setImmediate);
  assert.equal(lines.at(-1), 'SSL_connect:SSLv3/TLS write client hello');
  socket.destroy();
});

const ACTS = {
  write: (socket) => socket.write('x'),
  end: (socket) => socket.end(),
  destroy: (socket) => socket.destroy(),
  'destroy with an error': (socket) => socket.destroy(new Error('stop')),
  'open another socket': (_, port) =>
    connect(port)
      .on('secureConnect', function () {
        this.end();
      })
      .resume(),
  'remove itself': (socket) => SSL_set_info_callback(socket, ignore),
};

for (const [name, act] of Object.entries(ACTS)) {
  for (const seat of ['client', 'server']) {
    test(`a ${seat}'s callback may ${name} at any event`, async (t) => {
      for (const version of [{}, TLS12]) {
        // Keylog and session listeners make Node run JavaScript in the middle of the handshake.
        const { server, port } = await tlsServer(t, version);
        const other = (await tlsServer(t)).port;
        server.on('keylog', ignore);
        let reached = true;
        let at = 0;
        for (; reached; at++) {
          let count = 0;
          reached = false;
          let called;
          const callback = (socket) => {
            called = socket;
            if (count++ !== at) return;
            reached = true;
            act(socket.on('error', ignore), other);
          };
          const socket = connect(port).on('keylog', ignore).on('session', ignore);
          if (seat === 'client') SSL_set_info_callback(socket, callback);
          else SSL_CTX_set_info_callback(server, callback);
          await exchange(socket);
          await closed(called.destroy());
        }
        assert.ok(at > 14, `only ${at} events`);
      }
    });
  }
}

test('a change of callback takes effect at the next event', async (t) => {
  const { socket } = await clientOnContext(t);
  const next = tracer();
  let first = 0;
  SSL_set_info_callback(socket, () => ++first && SSL_set_info_callback(socket, next.callback));
  await exchange(socket);
  assert.deepEqual([first, next.calls[0].where, next.handshakes()], [1, ssl.SSL_CB_CONNECT_LOOP, 1]);
});

test('what a callback writes never reaches a server whose certificate is refused', async (t) => {
  const received = [];
  const { port } = await tlsServer(t, { ...foreignClient.pair, ...TLS12 }, (socket) =>
    socket.on('error', ignore).on('data', (data) => received.push(data)),
  );
  const socket = connect(port);
  SSL_set_info_callback(socket, () => socket.write('secret'));
  await closed(socket);
  await exchange(
    connect(port, { rejectUnauthorized: false }).on('secureConnect', function () {
      setImmediate(() => this.end());
    }),
  );
  assert.equal(Buffer.concat(received).toString(), 'ping');
});

test('a wrong argument is a TypeError with a code, saying what was wanted', () => {
  const context = tls.createSecureContext();
  const cases = [
    [
      () => SSL_CTX_set_info_callback({}, ignore),
      /"ctx" must be a SecureContext or a tls.Server; received an instance of Object/,
    ],
    [() => SSL_CTX_get_info_callback(new net.Server()), /"ctx"/],
    [() => SSL_CTX_set_info_callback(context), /"callback" must be a function or null; received undefined/],
    [
      () => SSL_set_info_callback(new net.Socket(), ignore),
      /"socket" must be a tls.TLSSocket; received an instance of Socket/,
    ],
    [() => SSL_get_info_callback(null), /received null/],
    [() => ssl.SSL_state_string('socket'), /received a string/],
    [() => ssl.SSL_state_string_long(Object.create(null)), /"socket"/],
    [() => ssl.observe({ target: 1 }), /options.target/],
    [() => ssl.observe({ onReport: true }), /options.onReport/],
    [() => ssl.observe(context), /"options"/],
    [() => ssl.explain('ECONNRESET'), /"subject"/],
  ];
  for (const [call, message] of cases)
    assert.throws(call, { name: 'TypeError', code: 'ERR_TLSWHY_INVALID_ARG', message });
});
