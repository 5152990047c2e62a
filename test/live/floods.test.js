// A peer that never stops sending must not grow what we keep.
import assert from 'node:assert/strict';
import { createCipheriv, createHmac } from 'node:crypto';
import { test } from 'node:test';
import { explain, observe } from 'tlswhy';
import { message, record, u16, vector } from '../support/bytes.js';
import { connect, meddler, tlsServer, until } from '../support/net.js';
import { entry, script } from '../support/programs.js';
import { HANDSHAKE } from '../support/scripts.js';

const SUITE = { ciphers: 'TLS_AES_128_GCM_SHA256' };
const FLOOD = 20_000;
const TICKET = message(4, [0, 0, 1, 0], [0, 0, 0, 0], vector(1, [1]), vector(2, 'ticket'), u16(0));

const expand = (secret, label, length) =>
  createHmac('sha256', secret)
    .update(Buffer.concat([u16(length), vector(1, `tls13 ${label}`), Buffer.from([0, 1])]))
    .digest()
    .subarray(0, length);

/** Speaks for a TLS 1.3 server after its handshake, with the secret that it logged. */
function forger(secret, sequence) {
  let [key, iv] = [expand(secret, 'key', 16), expand(secret, 'iv', 12)];
  const seal = (type, body) => {
    const nonce = Buffer.from(iv);
    nonce.writeUInt32BE((nonce.readUInt32BE(8) ^ sequence++) >>> 0, 8);
    const cipher = createCipheriv('aes-128-gcm', key, nonce).setAAD(Buffer.from([23, 3, 3, ...u16(body.length + 17)]));
    return record(23, cipher.update(Buffer.from([...body, type])), cipher.final(), cipher.getAuthTag());
  };
  return {
    tickets: () => seal(22, TICKET),
    'key updates'() {
      const sealed = seal(22, message(24, [0]));
      secret = expand(secret, 'traffic upd', 32);
      [key, iv, sequence] = [expand(secret, 'key', 16), expand(secret, 'iv', 12), 0];
      return Buffer.concat([sealed, seal(23, Buffer.from('x'))]);
    },
    // OpenSSL itself gives up after five warnings in a row, so data goes between them.
    'warning alerts': () => Buffer.concat([seal(21, [1, 90]), seal(23, Buffer.from('x'))]),
    fatal: () => seal(21, [2, 80]),
  };
}

for (const [kind, id] of [
  ['tickets', 4],
  ['key updates', 24],
  ['warning alerts', 90],
]) {
  test(`${kind} without end reach listeners in full, and the report stays small and keeps the ending`, async (t) => {
    let wire;
    const up = (chunk, _, sender) => {
      wire = sender;
      return chunk;
    };
    const port = await meddler(t, (await tlsServer(t, SUITE)).port, { up });
    let keylog = '';
    const socket = connect(port, SUITE)
      .resume()
      .on('keylog', (line) => (keylog += line));
    let [seen, report] = [0];
    observe({ target: socket, onEvent: (event) => (seen += event.id === id), onReport: (made) => (report = made) });
    await until(() => explain(socket).events.filter(({ name }) => name === 'new_session_ticket').length === 2);
    await new Promise(setImmediate);
    seen = 0;
    const forge = forger(Buffer.from(/SERVER_TRAFFIC_SECRET_0 \w+ (\w+)/.exec(keylog)[1], 'hex'), 2);
    const bytes = Buffer.concat([...Array.from({ length: FLOOD }, forge[kind]), forge.fatal()]);
    wire.write(bytes);
    await until(() => report);
    socket.destroy();
    assert.equal(seen, FLOOD);
    assert.ok(report.events.length <= 272, `${report.events.length} events`);
    assert.match(report.truncated.join(), /only the first 256 events/);
    assert.equal(report.events[report.failedAt].name, 'internal_error');
  });
}

test('a flood that never lets the event loop turn loses events at the limit of the queue, and says so', async () => {
  // A stream in the same process can hand the engine any number of records at once. No socket can.
  const source = `import * as ssl from ${entry()};${HANDSHAKE}
    import { Duplex } from 'node:stream';
    process.on('warning', ({ code }) => console.log(code));
    const stream = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
    const socket = tls.connect({ socket: stream, maxVersion: 'TLSv1.2' }).on('error', () => {});
    let messages = 0;
    ssl.observe({ target: socket, onEvent: ({ type }) => { messages += type === 'message'; } });
    // A client in mid-handshake passes over any number of empty HelloRequests.
    const record = Buffer.concat([Buffer.from([22, 3, 3, 0x40, 0]), Buffer.alloc(0x4000)]);
    setImmediate(() => {
      stream.push(Buffer.concat(Array(500).fill(record)));
      setTimeout(() => console.log(messages > 100000 && messages < 500 * 4096 / 2, ssl.explain(socket).truncated.some((cut) => /dropped/.test(cut))), 50);
    });`;
  const { stdout, stderr } = await script(source);
  assert.deepEqual(stdout.trim().split('\n').sort(), ['TLSWHY_EVENTS_DROPPED', 'true true'], stderr);
});
