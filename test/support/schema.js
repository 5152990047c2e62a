import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import Ajv from 'ajv';

/** The shipped schema lets later releases add fields. Here it may not, so that nothing is left undescribed. */
const strict = JSON.parse(JSON.stringify(createRequire(import.meta.url)('tlswhy/report.schema.json')), (_, value) =>
  value?.type === 'object' && value.properties ? { ...value, additionalProperties: false } : value,
);
export const validate = new Ajv({ allowUnionTypes: true }).compile(strict);

export function assertFitsSchema(report) {
  assert.ok(validate(report), JSON.stringify(validate.errors?.slice(-3)));
}
