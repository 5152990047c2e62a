import assert from 'node:assert/strict';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { loadCredentials } from '../../dist/input/credentials.js';
import { HOST, tlsServer } from '../support/net.js';
import { ca, clientLeaf, intermediate, leaf, rsaLeaf } from '../support/pki.js';
import { needs, pemFiles, run, scratch, tlswhy } from '../support/programs.js';

const { cert, key } = rsaLeaf.pair;
const privateKey = createPrivateKey(key);
const locked = (type, format) => privateKey.export({ type, format, cipher: 'aes-128-cbc', passphrase: 'pässword' });
const load = (files, passphrase) =>
  loadCredentials({
    ...Object.fromEntries(
      Object.entries(files).map(([name, bytes]) => [
        name,
        name === 'ca' ? [scratch(name, bytes)] : scratch(name, bytes),
      ]),
    ),
    passphrase,
  });

const SAVED_AS = {
  'a BOM': (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16, big-endian': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'text around it': (text) => `Bag Attributes\n  name: x\n${text}\nregards`,
  indentation: (text) => text.replace(/^/gm, '    '),
  'one line': (text) => text.replaceAll('\n', ' '),
  'JSON escapes': (text) => JSON.stringify(text),
};

for (const [name, save] of Object.entries(SAVED_AS)) {
  test(`PEM with ${name} gives the same credentials`, () => {
    assert.deepEqual(load({ cert: save(cert), key: save(key), ca: save(ca + intermediate.pem) }), {
      cert,
      key,
      ca: [ca, intermediate.pem],
    });
  });
}

test('DER, combined files, a chain in the wrong order and encrypted keys work', () => {
  const der = new X509Certificate(cert).raw;
  for (const type of ['pkcs8', 'pkcs1'])
    assert.deepEqual(load({ cert: der, key: privateKey.export({ type, format: 'der' }) }), { cert: rsaLeaf.pem, key });
  assert.deepEqual(load({ cert: intermediate.pem + key + rsaLeaf.pem }), { cert, key });
  for (const bytes of [locked('pkcs8', 'pem'), locked('pkcs1', 'pem'), locked('pkcs8', 'der')]) {
    assert.equal(load({ cert, key: bytes }, 'pässword').key, key);
    assert.throws(() => load({ cert, key: bytes }), /is encrypted: give its passphrase/);
    assert.throws(() => load({ cert, key: bytes }, 'wrong'), /passphrase does not open/);
  }
});

test('a file that will not do is named, with the reason', () => {
  const cases = [
    [{ ca: '' }, /is empty/],
    [{ ca: 'hello' }, /neither PEM nor/],
    [{ ca: key }, /only PEM blocks of type PRIVATE KEY/],
    [{ ca: ca + ca.slice(0, 200) }, /cut short/],
    [{ ca: ca.replace(/\n.{64}/, '') }, /certificate 1 in --ca .* is damaged/],
    [{ cert }, /give one with --key/],
    [{ key }, /--key needs --cert/],
    [{ cert, key: leaf.pair.key }, /does not belong/],
    [{ pfx: cert }, /no PKCS#12/],
  ];
  for (const [files, message] of cases) assert.throws(() => load(files), { code: 'ERR_TLSWHY_BAD_INPUT', message });
});

test('PKCS#12 works, with its passphrase from a file or the environment', needs('openssl'), async (t) => {
  const [files, pfx] = [pemFiles(clientLeaf.pair), scratch('client.p12')];
  await run('openssl', [
    'pkcs12',
    '-export',
    '-in',
    files.cert,
    '-inkey',
    files.key,
    '-out',
    pfx,
    '-passout',
    'pass:word',
  ]);
  const target = [
    'connect',
    `${HOST}:${(await tlsServer(t, { requestCert: true, ca })).port}`,
    '--ca',
    scratch('ca.pem', ca),
  ];
  assert.equal(
    (await tlswhy([...target, '--pfx', pfx, '--passphrase-file', scratch('pass', '\ufeffword\r\n')])).code,
    0,
  );
  assert.equal((await tlswhy([...target, '--cert', pfx], { env: { TLSWHY_PASSPHRASE: 'word' } })).code, 0);
  assert.throws(() => loadCredentials({ pfx }), /is protected/);
  assert.throws(() => load({ ca: readFileSync(pfx) }), /goes with --pfx/);
});
