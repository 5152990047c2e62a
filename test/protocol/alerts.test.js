import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as namespace from 'tlswhy/alerts';
import { needs, node, run, scratch } from '../support/programs.js';

const alerts = { ...namespace };
const FUNCTIONS = [
  'SSL_alert_type_string',
  'SSL_alert_type_string_long',
  'SSL_alert_desc_string',
  'SSL_alert_desc_string_long',
];

test("the four strings equal libssl's own for all 65,536 values", needs('python3', 'openssl'), async () => {
  const source = `
import ctypes, ctypes.util
functions = [getattr(ctypes.CDLL(ctypes.util.find_library('ssl')), name) for name in ${JSON.stringify(FUNCTIONS)}]
for function in functions: function.restype = ctypes.c_char_p
print('\\n'.join('|'.join(function(value).decode() for function in functions) for value in range(65536)))`;
  const { stdout, stderr } = await run('python3', ['-c', source]);
  // libssl 3.0 has this underscore; its manual, and later versions, do not.
  const expected = stdout.replaceAll('unexpected_message', 'unexpected message').trim().split('\n');
  assert.equal(expected.length, 65_536, stderr);
  for (const [value, line] of expected.entries())
    assert.equal(FUNCTIONS.map((name) => alerts[name](value)).join('|'), line, `for ${value}`);
});

test('describeAlert knows the whole registry, also what libssl has no string for', () => {
  const known = Array.from({ length: 256 }, (_, id) => alerts.describeAlert(id)).filter(Boolean);
  assert.equal(
    known.map(({ id }) => id).join(),
    '0,10,20,21,22,30,40,41,42,43,44,45,46,47,48,49,50,51,52,60,70,71,80,86,90,100,109,110,111,112,113,114,115,116,117,120,121',
  );
  for (const alert of known)
    assert.ok(
      /^RFC \d{4}$/.test(alert.definedIn) && alert.versions.length && alert.meaning && alert.usualCauses.length,
      alert.name,
    );
  const { name, definedIn, versions, alwaysFatal } = alerts.describeAlert(116);
  assert.deepEqual([name, definedIn, versions, alwaysFatal], ['certificate_required', 'RFC 8446', ['TLSv1.3'], true]);
  assert.equal(alerts.SSL_alert_desc_string_long(116), 'unknown');
});

test("describeAlert takes a callback's ret and a name in any spelling", () => {
  for (const key of [48, 0x0230, '48', 'unknown_ca', 'Unknown CA', 'unknown-ca'])
    assert.equal(alerts.describeAlert(key).id, 48);
  for (const key of [255, -1, 0x0930, 'nonsense']) assert.equal(alerts.describeAlert(key), undefined);
});

test('a wrong argument is a TypeError with a code', () => {
  for (const name of [...FUNCTIONS, 'describeAlert']) {
    for (const value of [undefined, 1.5, {}])
      assert.throws(() => alerts[name](value), { name: 'TypeError', code: 'ERR_TLSWHY_INVALID_ARG' });
  }
});

test("tlswhy/alerts runs in a realm that has nothing of Node's", async () => {
  const source = `
    import { readFileSync } from 'node:fs';
    import vm from 'node:vm';
    const [context, modules] = [vm.createContext({}), {}];
    const load = (url) => (modules[url] ??= new vm.SourceTextModule(readFileSync(new URL(url), 'utf8'), { context, identifier: url }));
    const main = load(${JSON.stringify(import.meta.resolve('tlswhy/alerts'))});
    await main.link((name, from) => load(new URL(name, from.identifier).href));
    await main.evaluate();
    console.log(main.namespace.describeAlert(40).name, main.namespace.SSL_alert_desc_string(40));`;
  assert.equal(
    (await node(['--experimental-vm-modules', scratch('realm.mjs', source)])).stdout,
    'handshake_failure HF\n',
  );
});
