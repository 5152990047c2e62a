import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { withStates } from '../../dist/report/states.js';
import { CONVERSATIONS, playOpensslClient, settled, startOpensslServer } from '../support/conversations.js';
import { FAILURES } from '../support/failures.js';
import { connect, exchange, HOST, listen, mock, TLS12, tlsServer, until } from '../support/net.js';
import { ca, clientLeaf } from '../support/pki.js';
import { jsonLines, needs, opensslClient, scratch, service, stateLines, tlswhy } from '../support/programs.js';
import { transcript } from '../support/reading.js';
import { assertDiagnosis, reportsOf, stage } from '../support/stage.js';

const relay = (t, port, ...args) => service(t, ['relay', `${HOST}:${port}`, '--format', 'json', ...args]);
const reportsFrom = async (running) => jsonLines((await running.ended).stdout);
const derived = async (report, side) =>
  stateLines(
    (await tlswhy(['read', '-', '--format', 'openssl', '--side', side], { input: JSON.stringify(report) })).stdout,
  );
/** Whether a side reads or answers the last close_notify is its program's choice, which the wire does not show. */
const withoutGoodbyes = (lines) => lines.filter((line) => !line.endsWith('close notify'));

describe('a failure seen through the relay', { concurrency: 2 }, () => {
  for (const failure of FAILURES.filter(({ wire }) => wire)) {
    test(`${failure.name} is ${failure.wire[0]}`, async (t) => {
      let running;
      await stage(t, failure, async (port) => (running = await relay(t, port, '--count', 1)).port);
      const [report] = await reportsFrom(running);
      assert.deepEqual([report.source, report.role, running.code], ['relay', null, 0]);
      assertDiagnosis(report, failure.wire);
    });
  }
});

for (const [version, options] of [
  ['1.3', {}],
  ['1.2', TLS12],
]) {
  test(`one TLS ${version} connection seen live and through the relay agrees in messages, alerts and states`, async (t) => {
    const { server, port } = await tlsServer(t, { ...options, requestCert: true, ca });
    const keylog = scratch('keys.log');
    const running = await relay(t, port, '--count', 1, '--keylog', keylog);
    const socket = connect(running.port, clientLeaf.pair).on('keylog', (line) => appendFileSync(keylog, line));
    const live = [reportsOf(t, socket), reportsOf(t, server)];
    await exchange(socket);
    const [relayed] = await reportsFrom(running);
    const states = ({ events }) =>
      events
        .filter(({ type, kind }) => type === 'state' && kind !== 'wait')
        .map(({ where, ret, state }) => [where, ret, state]);
    for (const [report] of live) {
      assert.deepEqual(transcript(relayed), transcript(report));
      assert.deepEqual(states(withStates(relayed, report.role)), states(report));
      for (const field of [
        'serverName',
        'version',
        'cipherSuite',
        'group',
        'offered',
        'certificates',
        'certificateRequest',
      ])
        assert.deepEqual(relayed[field], report[field]);
    }
    assert.deepEqual(
      relayed.events.filter(({ type }) => type === 'state').map(({ kind }) => kind),
      ['start', 'done'],
    );
  });
}

describe("derived states equal OpenSSL's own on both sides", { concurrency: 3, ...needs('openssl') }, () => {
  for (const talk of CONVERSATIONS) {
    test(`in ${talk.name}`, async (t) => {
      const keylog = scratch('keys.log');
      const server = await startOpensslServer(t, talk, ['-keylogfile', keylog]);
      const running = await relay(t, server.port, '--count', talk.resume ? 2 : 1, '--keylog', keylog);
      const clientLines = await playOpensslClient(t, talk, running.port, () =>
        server.child.stdin.write(`${talk.serverKey}\n`),
      );
      const reports = await reportsFrom(running);
      assert.deepEqual(withoutGoodbyes(await derived(reports.at(-1), 'client')), withoutGoodbyes(clientLines));
      const serverLines = await Promise.all(reports.map((report) => derived(report, 'server')));
      assert.deepEqual(withoutGoodbyes(serverLines.flat()), withoutGoodbyes(stateLines(server.stderr)));
    });
  }
});

test(
  'early data pauses the handshake as the manual describes, with secrets and without',
  needs('openssl'),
  async (t) => {
    const [keylog, session] = [scratch('keys.log'), scratch('session.pem')];
    const server = await startOpensslServer(t, {}, ['-early_data', '-keylogfile', keylog]);
    const blind = await relay(t, server.port, '--count', 2);
    const running = await relay(t, blind.port, '--count', 2, '--keylog', keylog);
    let client;
    for (const args of [
      ['-sess_out', session],
      ['-sess_in', session, '-early_data', scratch('early.txt', 'secret-early')],
    ]) {
      server.stderr = '';
      client = opensslClient(t, running.port, args);
      await until(() => client.stderr.includes('session ticket'));
      await settled(() => stateLines(client.stderr));
      client.child.stdin.end();
      await client.ended;
    }
    assert.match(client.stdout, /Early data was accepted/);
    const [[, report], [, unread]] = [await reportsFrom(running), await reportsFrom(blind)];
    const marks = ({ events }) =>
      events
        .flatMap(({ type, kind }) => (type === 'early-data' ? type : ['start', 'done'].includes(kind) ? kind : []))
        .join();
    assert.deepEqual([marks(report), marks(unread)], Array(2).fill('start,done,early-data,start,done'));
    assert.equal(marks(withStates(report, 'server')), 'start,early-data,done,start,done');
    assert.deepEqual([transcript(report).client, report.resumed, unread.outcome], ['1 5 20 !0', true, 'established']);
    assert.deepEqual(withoutGoodbyes(await derived(report, 'client')), withoutGoodbyes(stateLines(client.stderr)));
    assert.deepEqual(withoutGoodbyes(await derived(report, 'server')), withoutGoodbyes(stateLines(server.stderr)));
    assert.doesNotMatch(JSON.stringify(report), /secret-early/);
  },
);

test('bytes pass unchanged in both directions, and an answer can follow a half-close', async (t) => {
  const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');
  const upstream = net.createServer({ allowHalfOpen: true }, (socket) => {
    const chunks = [];
    socket.on('data', (chunk) => chunks.push(chunk)).on('end', () => socket.end(Buffer.concat(chunks).reverse()));
  });
  const running = await relay(t, await listen(t, upstream), '--count', 1);
  const sent = randomBytes(8e6);
  const received = await buffer(net.connect({ port: running.port, host: HOST, allowHalfOpen: true }).end(sent));
  assert.equal(digest(received.reverse()), digest(sent));
  assert.equal((await reportsFrom(running)).length, 1);
});

test('a server that does not read holds the client back', async (t) => {
  const running = await relay(t, await mock(t, (socket) => socket.pause()));
  const socket = net.connect(running.port, HOST).on('error', () => {});
  t.after(() => socket.destroy());
  const chunk = Buffer.alloc(1 << 20);
  let written = 0;
  while (
    written < 200 &&
    (await Promise.race([
      new Promise((resolve) => socket.write(chunk, () => resolve(true))),
      once(AbortSignal.timeout(700), 'abort').then(() => false),
    ]))
  )
    written++;
  assert.ok(written < 100, `${written} MiB were taken`);
});

test('a signal reports the open connections, and a key log that matches nothing is named', async (t) => {
  const running = await relay(t, (await tlsServer(t)).port, '--keylog', scratch('empty.log', ''));
  const socket = connect(running.port);
  await once(socket, 'secureConnect');
  socket.write('ping');
  await once(socket, 'data');
  running.child.kill('SIGINT');
  assert.deepEqual([(await reportsFrom(running)).map(({ outcome }) => outcome), running.code], [['established'], 0]);
  assert.match(running.stderr, /matches no connection/);
});
