import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseTarget } from '../../dist/input/target.js';

test('targets are read as people type them', () => {
  const cases = {
    ' Example.TEST. ': ['example.test', 443],
    'example.test:8443/path?q': ['example.test', 8443],
    'HTTPS://user:p@ss@example.test/#x': ['example.test', 443],
    'bücher.test:1': ['xn--bcher-kva.test', 1],
    '[::1]:8443': ['::1', 8443],
    '[::1]': ['::1', 443],
    '2001:DB8::1': ['2001:db8::1', 443],
    'my_service:5': ['my_service', 5],
    'imaps://mail.test': ['mail.test', 993],
    'smtp://mail.test:587': ['mail.test', 587, 'smtp'],
    'jdbc:postgresql://db.test/app': ['db.test', 5432, 'postgres'],
    'other://host.test:9': ['host.test', 9],
  };
  for (const [text, [host, port, starttls = null]] of Object.entries(cases))
    assert.deepEqual(parseTarget(text), { host, port, starttls }, text);
  assert.equal(parseTarget('mail.test', 'imap').port, 143);
});

test('a wrong target is named, without repeating a password', () => {
  const cases = {
    '': /no valid host/,
    'a b': /no valid host/,
    'a..b': /no valid host/,
    'a:0': /port/,
    'a:99999': /port/,
    'a:http': /port/,
    'a:1:2': /brackets/,
    'other://a': /needs a port/,
    'constructor://a': /needs a port/,
    'https://u:secret@': /no valid host/,
  };
  for (const [text, message] of Object.entries(cases)) {
    assert.throws(
      () => parseTarget(text),
      (error) =>
        error.code === 'ERR_TLSWHY_BAD_INPUT' && message.test(error.message) && !error.message.includes('secret'),
      text,
    );
  }
});
