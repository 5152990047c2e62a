import assert from 'node:assert/strict';
import { test } from 'node:test';
import { FAILURES } from '../support/failures.js';
import { until } from '../support/net.js';
import { assertDiagnosis, stage } from '../support/stage.js';

for (const failure of FAILURES) {
  for (const seat of ['client', 'server'].filter((name) => failure[name])) {
    test(`${failure.name} is ${failure[seat][0]} from the ${seat}'s seat`, async (t) => {
      const reports = (await stage(t, failure))[`${seat}Reports`];
      await until(() => reports.length);
      assert.equal(reports.length, 1);
      assert.equal(reports[0].role, seat);
      assertDiagnosis(reports[0], failure[seat]);
    });
  }
}
