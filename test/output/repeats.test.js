import assert from 'node:assert/strict';
import { test } from 'node:test';
import { RepeatFolder } from '../../dist/output/repeats.js';

const failure = (server) => ({ role: 'client', host: null, server, diagnosis: { cause: 'unreachable', summary: '' } });

test('a failure is summed up once a minute while it lasts, and shown again after a quiet minute', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'] });
  const lines = [];
  const folder = new RepeatFolder((line) => lines.push(line));
  const admit = () => folder.admit(failure('a:1'));
  assert.deepEqual([admit(), admit(), admit()], [true, false, false]);
  t.mock.timers.tick(60_000);
  assert.deepEqual(
    [lines, admit()],
    [['tlswhy: repeated 2 more times in 60.0 s: unreachable connecting to a:1\n'], false],
  );
  for (const _ of [1, 2]) t.mock.timers.tick(60_000);
  assert.deepEqual([lines.length, admit()], [2, true]);
});

test('failures that all differ are limited too', () => {
  const lines = [];
  const folder = new RepeatFolder((line) => lines.push(line));
  assert.equal(
    Array.from({ length: 1000 }, (_, port) => folder.admit(failure(`a:${port}`))).filter(Boolean).length,
    20,
  );
  folder.flush();
  assert.match(lines.join(), /not shown: 980 other failures/);
});
