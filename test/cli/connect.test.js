import assert from 'node:assert/strict';
import net from 'node:net';
import { describe, test } from 'node:test';
import tls from 'node:tls';
import { alert, offeredSuites, serverHello } from '../support/bytes.js';
import { playOpensslClient, startOpensslServer } from '../support/conversations.js';
import { answering, closedPort, echo, HOST, ignore, meddler, mock, TLS12, tlsServer } from '../support/net.js';
import { ca, clientLeaf, foreignClient, leaf, rsaLeaf } from '../support/pki.js';
import {
  gnutlsServer,
  jsonLines,
  needs,
  node,
  opensslServer,
  pemFlags,
  scratch,
  stateLines,
  tlswhy,
} from '../support/programs.js';
import { assertDiagnosis } from '../support/stage.js';

const caFile = scratch('ca.pem', ca);
const portOf = async (t, options) => (await tlsServer(t, options)).port;
const MANY_PROTOCOLS = ['--alpn', ['h2', ...Array.from({ length: 8 }, (_, i) => String(i).repeat(200))].join()];

async function examine(target, ...args) {
  const result = await tlswhy([
    'connect',
    typeof target === 'number' ? `${HOST}:${target}` : target,
    '--ca',
    caFile,
    '--format',
    'json',
    ...args,
  ]);
  return { ...result, report: jsonLines(result.stdout)[0] };
}

// biome-ignore format: one server to a group of lines
const SETTLED = [
  ['a TLS 1.3 server and a TLS 1.2 client', (t) => portOf(t, { minVersion: 'TLSv1.3' }), ['--max-version', 'tls1.2'], 'version-mismatch', /accepts TLSv1\.3/],
  ['a server that resets hellos above TLS 1.0', (t) => answering(t, (s, hello) => (hello[10] > 1 ? s.resetAndDestroy() : s.end(serverHello({ version: 0x0301, suite: 47 })))),
    [], 'version-mismatch', /accepts TLSv1:/],
  ['a server of SSLv3', (t) => answering(t, (s, hello) => s.end(hello[10] > 0 ? alert(40) : serverHello({ version: 0x0300, suite: 5 }))), [], 'version-mismatch', /accepts SSLv3/],
  ['one CBC suite', (t) => portOf(t, { ...TLS12, ciphers: 'ECDHE-ECDSA-AES128-SHA' }), ['--ciphers', 'ECDHE-ECDSA-AES128-GCM-SHA256'], 'no-shared-cipher', /accepts ECDHE-ECDSA-AES128-SHA /],
  ['a server that closes unless 3DES is offered', (t) => answering(t, (s, hello) => s.end(offeredSuites(hello).includes(10) ? serverHello({ suite: 10 }) : '')), [], 'no-shared-cipher', /3DES/],
  ['disjoint groups in TLS 1.3', (t) => portOf(t, { ecdhCurve: 'P-384' }), ['--groups', 'X25519'], 'no-shared-group', /accepts secp384r1/],
  ['disjoint groups in TLS 1.2', (t) => portOf(t, { ...rsaLeaf.pair, ...TLS12, ecdhCurve: 'P-384' }), ['--groups', 'X25519', '--ciphers', 'ECDHE'], 'no-shared-group', /accepts secp384r1/],
  ['disjoint signatures after a retry', (t) => portOf(t, { ...rsaLeaf.pair, ecdhCurve: 'P-384', sigalgs: 'rsa_pss_rsae_sha384' }), ['--sigalgs', 'rsa_pss_rsae_sha256'],
    'no-shared-signature', /accepts rsa_pss_rsae_sha384:/],
  ['disjoint signatures with default groups, post-quantum where there are any', (t) => portOf(t, { ...rsaLeaf.pair, sigalgs: 'rsa_pss_rsae_sha384' }),
    ['--sigalgs', 'rsa_pss_rsae_sha256'], 'no-shared-signature'],
  ['disjoint signatures at a server that would rather have another group', (t) => portOf(t, { ...rsaLeaf.pair, sigalgs: 'rsa_pss_rsae_sha384' }),
    ['--sigalgs', 'rsa_pss_rsae_sha256', '--groups', 'X25519'], 'no-shared-signature'],
  ['a finite-field group', (t) => portOf(t, { ecdhCurve: 'ffdhe2048' }), ['--groups', 'X25519'], 'no-shared-group', /accepts ffdhe2048/],
  ['disjoint ALPN', (t) => portOf(t, { ALPNProtocols: ['h2'] }), ['--alpn', 'http/1.1'], 'no-shared-alpn', /accepts h2:/],
  ['an ALPN protocol that nobody would guess', (t) => portOf(t, { ALPNProtocols: ['private'] }), ['--alpn', 'h2'], 'no-shared-alpn', /without ALPN/],
  ['no name', (t) => portOf(t, { key: undefined, cert: undefined, SNICallback: (_, done) => done(null, tls.createSecureContext(leaf.pair)) }), [], 'sni-missing', /"localhost"/],
  ['a wrong name', (t) => portOf(t, { SNICallback: (_, done) => done(new Error('unknown')) }), ['--servername', 'other.test'], 'sni-rejected', /"other\.test"/],
  ['a path that resets large hellos', async (t) => meddler(t, await portOf(t), { up: (chunk, _, from) => (chunk.length > 1400 ? void from.resetAndDestroy() : chunk) }),
    MANY_PROTOCOLS, 'hello-too-large', /was \d{4} bytes/, /smaller one of \d{3} bytes/],
  ['a path that stalls large hellos', async (t) => meddler(t, await portOf(t), { up: (chunk) => chunk.subarray(0, 1400) }), [...MANY_PROTOCOLS, '--timeout', 2], 'hello-too-large'],
  ['an SMTP banner', (t) => mock(t, (s) => s.resume().write('220 mail.test ESMTP\r\n')), [], 'server-not-tls', /in SMTP,/],
];

describe('follow-up handshakes settle the cause', { concurrency: 2 }, () => {
  for (const [name, start, args, cause, ...patterns] of SETTLED) {
    test(`${name} is ${cause}`, async (t) => {
      const { report, code } = await examine(await start(t), ...args);
      assertDiagnosis(report, [cause, 'certain', ...patterns]);
      assert.ok(code === 1 && report.probes.length >= 1 && report.probes.length <= 12);
    });
  }
});

test('follow-ups are at most 12, all listed, and hold only a hello; --no-probe makes none', async (t) => {
  let received = [];
  const port = await mock(t, (socket) => socket.on('data', (bytes) => received.push(bytes) && socket.end(alert(80))));
  const { report } = await examine(port, '--servername', 'other.test', ...MANY_PROTOCOLS);
  assert.deepEqual([report.probes.length, received.length, report.diagnosis.cause], [12, 13, 'peer-alert']);
  assert.ok(received.every((bytes) => bytes[0] === 22 && bytes[5] === 1 && bytes.length === 5 + bytes.readUInt16BE(3)));
  received = [];
  assert.deepEqual([(await examine(port, '--no-probe')).report.probes, received.length], [[], 1]);
});

test('follow-ups claim nothing where nothing helps, or where the same offer then works', async (t) => {
  assertDiagnosis((await examine(await mock(t, (s) => s.resume()), '--timeout', 0.5)).report, [
    'timeout',
    'certain',
    /failed too/,
  ]);
  assertDiagnosis(
    (await examine(await portOf(t, { key: undefined, cert: undefined }), '--servername', 'localhost')).report,
    ['server-cert-missing', 'likely'],
  );
  let first = true;
  const flaky = await answering(t, (socket) => {
    socket.end(first ? '' : serverHello());
    first = false;
  });
  assertDiagnosis((await examine(flaky)).report, ['closed-by-peer', 'likely', /second try/]);
});

test('follow-ups settle the cause against OpenSSL and GnuTLS', needs('openssl', 'gnutls-serv'), async (t) => {
  const ports = [
    (await opensslServer(t, rsaLeaf.pair, ['-groups', 'P-384'])).port,
    await gnutlsServer(t, rsaLeaf.pair, ['--priority', 'NORMAL:-GROUP-ALL:+GROUP-SECP384R1:-RSA']),
  ];
  for (const port of ports) {
    assertDiagnosis((await examine(port, '--groups', 'X25519')).report, ['no-shared-group', 'certain', /secp384r1/]);
    assertDiagnosis((await examine(port, '--sigalgs', 'ed25519')).report, [
      'no-shared-signature',
      'certain',
      /rsa_pss_rsae/,
    ]);
  }
  const strict = await gnutlsServer(t, leaf.pair, [
    '--require-client-cert',
    '--verify-client-cert',
    '--x509cafile',
    caFile,
  ]);
  assert.equal((await examine(strict)).report.diagnosis.cause, 'client-cert-missing');
  assert.equal((await examine(strict, ...pemFlags(foreignClient.pair))).report.diagnosis.cause, 'client-cert-rejected');
});

test('a healthy handshake exits 0, sends no data and makes no follow-up; a late rejection exits 1', async (t) => {
  const port = await portOf(t, { requestCert: true, ca });
  const { code, report } = await examine(`https://LOCALHOST.:${port}/path`, ...pemFlags(clientLeaf.pair));
  assert.deepEqual(
    [code, report.outcome, report.serverName, report.probes, report.data.client],
    [0, 'established', 'localhost', [], 0],
  );
  assertDiagnosis((await examine(port)).report, ['client-cert-missing', 'certain']);
  const dropped = await examine(port, ...pemFlags(foreignClient.pair));
  assert.deepEqual([dropped.code, dropped.report.diagnosis.cause], [1, 'client-cert-rejected']);
  assertDiagnosis((await examine(await closedPort())).report, ['unreachable', 'certain']);
});

test('--insecure goes on, and says that the certificate was not verified', async (t) => {
  const { code, stdout } = await tlswhy(['connect', `${HOST}:${await portOf(t)}`, '--insecure']);
  assert.equal(code, 0);
  assert.match(stdout, /NOT verified/);
});

test('--format openssl, and the example program, print the lines of s_client -state', needs('openssl'), async (t) => {
  const server = await startOpensslServer(t, { sServer: ['-tls1_2'] });
  const expected = await playOpensslClient(t, {}, server.port);
  const { stdout } = await tlswhy(['connect', `${HOST}:${server.port}`, '--ca', caFile, '--format', 'openssl']);
  assert.deepEqual(stdout.trim().split('\n'), expected);
  const example = await node(['examples/dist/trace.js', HOST, server.port], { env: { NODE_EXTRA_CA_CERTS: caFile } });
  assert.deepEqual(stateLines(example.stdout).slice(0, expected.length), expected);
});

const mysqlGreeting = (capabilities) => `\x14\0\0\0\x0a8.0\0${'i'.repeat(12)}\0${capabilities}`;
const numbered = (hello) => ['220-first\r\n220 ready\r\n', hello, '250-hi\r\n250 STARTTLS\r\n', /^STARTTLS\r\n$/];
// What the server says and then expects, in turn; and its last word when it agrees, and when it refuses.
// biome-ignore format: one protocol to a line
const DIALOGUES = {
  smtp: [numbered(/^EHLO /), '220 go\r\n', '454 TLS not available\r\n'],
  lmtp: [numbered(/^LHLO /), '220 go\r\n', '502 no\r\n'],
  ftp: [['220-first\r\n more\r\n220 ready\r\n', /^AUTH TLS\r\n$/], '234 go\r\n', '500 no\r\n'],
  imap: [['* OK ready\r\n', /^a1 STARTTLS\r\n$/], '* note\r\na1 OK go\r\n', 'a1 BAD no\r\n'],
  pop3: [['+OK ready\r\n', /^STLS\r\n$/], '+OK go\r\n', '-ERR no\r\n'],
  xmpp: [['', /<stream:stream to='127.0.0.1'/, "<stream:stream><stream:features><starttls xmlns='x'/></stream:features>", /^<starttls /], "<proceed xmlns='x'/>", "<failure xmlns='x'/>"],
  ldap: [['', /1\.3\.6\.1\.4\.1\.1466\.20037$/], '\x30\x0c\x02\x01\x01\x78\x07\x0a\x01\0\x04\0\x04\0', '\x30\x0c\x02\x01\x01\x78\x07\x0a\x01\x02\x04\0\x04\0'],
  postgres: [['', /^.{5}\xd2.\/$/s], 'S', 'N'],
  mysql: [[], mysqlGreeting('\0\x0a'), mysqlGreeting('\0\x02'), 36],
};

function upgradingServer(t, [turns, agreed, refused, trailing = 0], agree, options) {
  const read = (socket, size) =>
    new Promise((resolve) => {
      const attempt = () => {
        const bytes = socket.read(size);
        bytes ? resolve(bytes.toString('latin1')) : socket.once('readable', attempt);
      };
      attempt();
    });
  return mock(t, async (socket) => {
    for (const turn of turns)
      typeof turn === 'string' ? socket.write(turn, 'latin1') : assert.match(await read(socket), turn);
    socket.write(agree ? agreed : refused, 'latin1');
    if (!agree) return;
    if (trailing) await read(socket, trailing);
    echo(new tls.TLSSocket(socket, { isServer: true, ...leaf.pair, ...options }));
  });
}

describe('STARTTLS', { concurrency: 2 }, () => {
  for (const [protocol, dialogue] of Object.entries(DIALOGUES)) {
    test(`${protocol} is upgraded by its URL, and a refusal is named`, async (t) => {
      assert.equal(
        (await examine(`${protocol}://${HOST}:${await upgradingServer(t, dialogue, true)}`)).report.outcome,
        'established',
      );
      assertDiagnosis((await examine(await upgradingServer(t, dialogue, false), '--starttls', protocol)).report, [
        'starttls-refused',
        'certain',
      ]);
    });
  }

  test('follow-ups go through the upgrade too, and a silent server is named', async (t) => {
    const port = await upgradingServer(t, DIALOGUES.smtp, true, { ecdhCurve: 'P-384' });
    assertDiagnosis((await examine(port, '--starttls', 'smtp', '--groups', 'X25519')).report, [
      'no-shared-group',
      'certain',
    ]);
    assertDiagnosis((await examine(await portOf(t), '--starttls', 'smtp', '--timeout', 0.3)).report, [
      'starttls-refused',
      'certain',
      /did not send its greeting/,
    ]);
  });
});

test('--proxy tunnels by CONNECT, and its password is in no output', async (t) => {
  const port = await portOf(t);
  const proxy = await answering(t, (socket, request) => {
    if (!request.includes(`Basic ${btoa('me:secret-p@ss')}`)) return socket.end('HTTP/1.1 407 Who\x1b[2J\r\n\r\n');
    assert.ok(String(request).startsWith(`CONNECT localhost:${port} HTTP/1.1\r\n`));
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(net.connect(port, HOST).on('error', ignore)).pipe(socket);
  });
  const { report, stdout } = await examine(`localhost:${port}`, '--proxy', `http://me:secret-p%40ss@${HOST}:${proxy}`);
  assert.deepEqual(
    [report.outcome, report.server, stdout.includes('secret')],
    ['established', `localhost:${port}`, false],
  );
  assertDiagnosis((await examine(port, '--proxy', `me:secret-wrong@${HOST}:${proxy}`)).report, [
    'proxy-refused',
    'certain',
    /407 Who\\u001b/,
  ]);
});
