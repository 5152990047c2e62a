import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { alert, clientHello, message, record, serverHello, u16 } from '../support/bytes.js';
import { FAILURES } from '../support/failures.js';
import { TLS12, until } from '../support/net.js';
import { client, GOODBYE, readTurns, SEEDED, server, timeless, transcript } from '../support/reading.js';
import { recordExchange, recorder } from '../support/recording.js';
import { assertFitsSchema } from '../support/schema.js';
import { stage } from '../support/stage.js';

const HELLO = clientHello({ name: 'example.test' });
const REFUSED = [client(record(22, HELLO)), server(alert(40)), ...GOODBYE];

// biome-ignore format: one preamble to a line
const PREAMBLES = {
  SMTP: [server('220 mail ESMTP\r\n'), client('EHLO a\r\n'), server('250 STARTTLS\r\n'), client('STARTTLS\r\n'), server('220 go\r\n')],
  PostgreSQL: [client('\0\0\0\x08\x04\xd2\x16\x2f'), server('S')],
  MySQL: [server('\x05\0\0\0\x0a8.0\0'), client(`\x20\0\0\x01\x85\xae\xff\x19${'\0'.repeat(28)}`)],
  CONNECT: [client('CONNECT example.test:443 HTTP/1.1\r\n\r\n'), server('HTTP/1.1 200 OK\r\n\r\n')],
  SOCKS: [client('\x05\x01\0'), server('\x05\0'), client('\x05\x01\0\x01\x16\x03\x01\x16\x01\xbb'), server('\x05\0\0\x01\0\0\0\0\0\0')],
  'a PROXY header': [client('PROXY TCP4 127.0.0.2 127.0.0.1 1 443\r\n')],
  'a binary PROXY header': [client('\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0c\x7f\0\0\x02\x7f\0\0\x01\x80\x01\x01\xbb')],
};

for (const [name, preamble] of Object.entries(PREAMBLES)) {
  test(`TLS is found after ${name}, however the bytes are cut`, async () => {
    for (const mss of [1, 3, 1448]) {
      const { report } = await readTurns([...preamble, ...REFUSED], {}, { mss });
      assert.deepEqual(
        [report.serverName, transcript(report), report.diagnosis.cause],
        ['example.test', { client: '1', server: '!40' }, 'peer-alert'],
      );
    }
  });
}

test('the side that sends the hello is the client, whoever opened the connection', async () => {
  const { report } = await readTurns([server(record(22, HELLO)), client(alert(40)), ...GOODBYE]);
  assert.deepEqual([report.client, transcript(report)], ['127.0.0.1:4433', { client: '1', server: '!40' }]);
});

test('a hello answered in plain text is server-not-tls, whether the text comes before or after', async () => {
  const [hello, banner] = [client(record(22, HELLO)), server('SSH-2.0-test\r\n')];
  for (const turns of [
    [hello, banner],
    [banner, hello],
    [banner, hello, client(alert(70)), ...GOODBYE],
  ]) {
    assert.match((await readTurns(turns)).report.diagnosis.summary, /answered in SSH/);
  }
});

test('plain traffic gives no report, unless it went to a port or a server that speaks TLS', async () => {
  const request = client('GET / HTTP/1.1\r\n\r\n');
  assert.deepEqual((await readTurns([request, server('HTTP/1.1 200 OK\r\n\r\n'), ...GOODBYE])).reports, []);
  assert.equal((await readTurns([request, server(alert(70)), ...GOODBYE])).report.diagnosis.cause, 'client-not-tls');
  assert.equal(
    (await readTurns([request, ...GOODBYE], {}, { serverPort: 443 })).report.diagnosis.cause,
    'client-not-tls',
  );
});

test('messages may span records, and records may hold several', async () => {
  const pieces = [...HELLO].map((byte) => record(22, [byte]));
  const flight = record(22, serverHello({ version: 0x0300, suite: 10 }).subarray(5), message(14));
  const { report } = await readTurns([client(...pieces), server(flight), client(record(21, [2]), record(21, [70]))]);
  assert.deepEqual(
    [report.serverName, report.version.name, transcript(report)],
    ['example.test', 'SSLv3', { client: '1 !70', server: '2 14' }],
  );
});

test('a hello in the format of SSL 2.0 is read', async () => {
  const body = Buffer.concat([
    Buffer.from([1, 3, 1]),
    u16(6),
    u16(0),
    u16(16),
    Buffer.from([0, 0, 47, 7, 0, 0xc0]),
    Buffer.alloc(16),
  ]);
  const { report } = await readTurns(
    [client([0x80, body.length], body), server(serverHello({ version: 0x0301, suite: 47 }))],
    {},
    { mss: 2 },
  );
  assert.deepEqual(
    [transcript(report), report.offered.cipherSuites.map(({ id }) => id)],
    [{ client: '1', server: '2' }, [47, 0x0700c0]],
  );
});

test('a message above the limit is stepped over and named, and what follows is read', async () => {
  const big = message(11, Buffer.alloc(600_000));
  const records = Array.from({ length: Math.ceil(big.length / 16_384) }, (_, i) =>
    record(22, big.subarray(i * 16_384, (i + 1) * 16_384)),
  );
  const { report } = await readTurns([
    client(record(22, HELLO)),
    server(serverHello(), ...records, record(22, message(14))),
  ]);
  assert.equal(transcript(report).server, '2 11 14');
  assert.match(report.truncated[0], /600000 bytes is above the limit/);
});

for (const [version, options] of [
  ['1.3', {}],
  ['1.2', TLS12],
]) {
  test(`any cutting of the same TLS ${version} bytes gives the same report`, async (t) => {
    const { turns, keylog } = await recordExchange(t, options);
    for (const given of [keylog, undefined]) {
      const whole = timeless((await readTurns(turns, { keylog: given })).report);
      const cuts = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1, maxLength: 20 });
      const same = async (sizes) => {
        const cut = turns.flatMap((turn) => {
          const pieces = [];
          for (let at = 0; at < turn.bytes?.length; at += pieces.at(-1).bytes.length) {
            pieces.push({ ...turn, bytes: turn.bytes.subarray(at, at + sizes[pieces.length % sizes.length]) });
          }
          return turn.bytes ? pieces : turn;
        });
        assert.deepEqual(timeless((await readTurns(cut, { keylog: given })).report), whole);
      };
      await fc.assert(fc.asyncProperty(cuts, same), { ...SEEDED, numRuns: 40 });
    }
  });

  test(`no change to TLS ${version} bytes throws, or makes a report that breaks the schema`, async (t) => {
    const { turns, keylog } = await recordExchange(t, options);
    const changes = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(12), fc.nat()), fc.nat(255)), {
      minLength: 1,
      maxLength: 5,
    });
    const survives = async (list, side) => {
      const changed = turns.map((turn) => (turn.bytes ? { ...turn, bytes: Buffer.from(turn.bytes) } : turn));
      const spoken = changed.filter(({ bytes }) => bytes).map(({ bytes }) => bytes);
      for (const [turn, at, byte] of list)
        spoken[turn % spoken.length][at % spoken[turn % spoken.length].length] = byte;
      for (const report of (await readTurns(changed, { keylog, side })).reports) assertFitsSchema(report);
    };
    await fc.assert(fc.asyncProperty(changes, fc.constantFrom('client', 'server'), survives), {
      ...SEEDED,
      numRuns: 400,
    });
  });
}

test('no failure on the wire is taken for a success, or given a wrong cause as certain', async (t) => {
  // Without secrets, an alert after the handshake looks like a close. The others need no server, or take time.
  const visible = FAILURES.filter(
    ({ name, dial }) => !/renegotiation|client's data|closed port|no version left|silent|stall/i.test(name) && !dial,
  );
  for (const failure of visible) {
    let tap;
    await stage(t, failure, async (port) => (tap = await recorder(t, port)).port);
    const { report } = await readTurns(await until(() => tap.talks[0]));
    const truths = ['client', 'server', 'wire'].map((seat) => failure[seat]?.[0]);
    assert.equal(report.outcome, 'failed', failure.name);
    assert.ok(
      report.diagnosis.certainty !== 'certain' || truths.includes(report.diagnosis.cause),
      `${failure.name}: ${report.diagnosis.cause}`,
    );
  }
});
