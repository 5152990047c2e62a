/** The keywords that report.schema.json uses. */
export interface Schema {
  $ref?: string;
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  anyOf?: Schema[];
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  definitions?: Record<string, Schema>;
}

/** Says where a value first departs from a schema, or gives null if it fits. */
export function findMismatch(value: unknown, root: Schema): string | null {
  const check = (item: unknown, schema: Schema, path: string): string | null => {
    if (schema.$ref) return check(item, root.definitions?.[schema.$ref.split('/').at(-1) ?? ''] ?? {}, path);
    if (schema.anyOf) {
      let closest = '';
      for (const option of schema.anyOf) {
        const mismatch = check(item, option, path);
        if (mismatch === null) return null;
        if (closest === '' || closest.startsWith(`${path}.type `)) closest = mismatch;
      }
      return closest;
    }
    const type = item === null ? 'null' : Array.isArray(item) ? 'array' : typeof item;
    if (schema.type && ![schema.type].flat().includes(type))
      return `${path} is ${item === undefined ? 'missing' : `of type ${type}`}`;
    if (('const' in schema && item !== schema.const) || schema.enum?.includes(item) === false)
      return `${path} has an unknown value`;
    if (Array.isArray(item)) {
      for (const [index, element] of item.entries()) {
        const mismatch = check(element, schema.items ?? {}, `${path}[${index}]`);
        if (mismatch) return mismatch;
      }
    }
    const properties = type === 'object' ? (schema.properties ?? {}) : {};
    // The tag of a union first, so that the wrong branches are left at once.
    for (const name of 'type' in properties ? ['type', ...Object.keys(properties)] : Object.keys(properties)) {
      const field = (item as Record<string, unknown>)[name];
      const mismatch =
        (field !== undefined || schema.required?.includes(name)) &&
        check(field, properties[name] ?? {}, `${path}.${name}`);
      if (mismatch) return mismatch;
    }
    return null;
  };
  return check(value, root, 'report');
}
