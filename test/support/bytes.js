// Hand-made TLS, for mocks and for bad input.
export const u16 = (value) => Buffer.from([value >> 8, value & 0xff]);
const join = (parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

export function vector(width, ...parts) {
  const body = join(parts);
  const length = Buffer.alloc(width);
  length.writeUIntBE(body.length, 0, width);
  return Buffer.concat([length, body]);
}

export const record = (type, ...parts) => join([[type, 3, 3], vector(2, ...parts)]);
export const message = (type, ...parts) => join([[type], vector(3, ...parts)]);
export const alert = (id, level = 2) => record(21, [level, id]);
export const extension = (type, ...parts) => join([u16(type), vector(2, ...parts)]);

export function serverHello({ version = 0x0303, suite = 0xc02f, extensions } = {}) {
  const block = extensions ? vector(2, ...extensions) : [];
  return record(22, message(2, u16(version), Buffer.alloc(32, 7), [0], u16(suite), [0], block));
}

export function clientHello({ name, version = 0x0303, suites = [0xc02f], extensions = [] } = {}) {
  const sni = name === undefined ? [] : [extension(0, vector(2, [0], vector(2, name)))];
  const fields = [u16(version), Buffer.alloc(32, 9), [0], vector(2, ...suites.map(u16)), [1, 0]];
  return message(1, ...fields, vector(2, ...sni, ...extensions));
}

/** The suites in a ClientHello record. */
export function offeredSuites(hello) {
  const start = 44 + hello[43];
  return Array.from({ length: hello.readUInt16BE(start) / 2 }, (_, i) => hello.readUInt16BE(start + 2 + i * 2));
}

export function flipLastByte(chunk) {
  const copy = Buffer.from(chunk);
  copy[copy.length - 1] ^= 1;
  return copy;
}
