// A ClientHello built by hand, which can offer what Node's OpenSSL cannot.
import { randomBytes } from 'node:crypto';
import { RENEGOTIATION_SCSV } from '../protocol/cipher-suites.js';
import { RANDOM_LENGTH } from '../protocol/client-hello.js';
import { Content, Extension, isTls13, Message, SSL3, TLS10, TLS12 } from '../protocol/registries.js';
import { makeShare } from './key-shares.js';

export interface Hello {
  serverName: string | null;
  versions: readonly number[];
  cipherSuites: readonly number[];
  groups: readonly number[];
  /** Those that we cannot make a share for are left to a HelloRetryRequest. */
  keyShares: readonly number[];
  signatureSchemes: readonly number[];
  alpn: readonly string[];
  /** The least length, reached with padding, so that a change of offer is not also a change of size. */
  length: number;
}

type Part = Uint8Array | number[];

const MAX_FRAGMENT = 2 ** 14;
const EXTENSION_HEADER = 4;
const PSK_DHE_KE = 1;

/** Gives the records to send, and the length of the message in them. The answer to a retry repeats `random`. */
export function buildHello(
  hello: Hello,
  random: Buffer = randomBytes(RANDOM_LENGTH),
): { bytes: Buffer; length: number; random: Buffer } {
  const highest = Math.max(...hello.versions);
  const suites = [...new Set([...hello.cipherSuites, RENEGOTIATION_SCSV])];
  const fields = [
    u16s([Math.min(highest, TLS12)]),
    random,
    vector(1, isTls13(highest) ? random : []),
    vector(2, u16s(suites)),
    vector(1, [0]),
  ];
  const extensions = highest === SSL3 ? [] : extensionsOf(hello, highest);
  const message = (): Buffer =>
    join([[Message.client_hello], vector(3, ...fields, extensions.length > 0 ? vector(2, ...extensions) : [])]);
  const lacking = hello.length - message().length;
  if (lacking > 0 && highest !== SSL3) {
    // Not last: some servers cannot take an empty extension there.
    extensions.unshift(extension(Extension.padding, Buffer.alloc(Math.max(0, lacking - EXTENSION_HEADER))));
  }
  const whole = message();
  const records: Part[] = [];
  for (let at = 0; at < whole.length; at += MAX_FRAGMENT) {
    records.push(
      [Content.handshake],
      u16s([Math.min(highest, TLS10)]),
      vector(2, whole.subarray(at, at + MAX_FRAGMENT)),
    );
  }
  return { bytes: join(records), length: whole.length, random };
}

function extensionsOf(
  { serverName, versions, groups, keyShares, signatureSchemes, alpn }: Hello,
  highest: number,
): Buffer[] {
  const shares = groups.flatMap((id) => {
    const share = keyShares.includes(id) && makeShare(id);
    return share ? [u16s([id]), vector(2, share)] : [];
  });
  const tls13 = isTls13(highest);
  const extensions = [
    serverName !== null && extension(Extension.serverName, vector(2, [0], vector(2, Buffer.from(serverName)))),
    extension(Extension.extendedMasterSecret),
    extension(Extension.ecPointFormats, vector(1, [0])),
    groups.length > 0 && extension(Extension.supportedGroups, vector(2, u16s(groups))),
    alpn.length > 0 && extension(Extension.alpn, vector(2, ...alpn.map((name) => vector(1, Buffer.from(name))))),
    highest >= TLS12 &&
      signatureSchemes.length > 0 &&
      extension(Extension.signatureAlgorithms, vector(2, u16s(signatureSchemes))),
    tls13 && extension(Extension.supportedVersions, vector(1, u16s(versions))),
    tls13 && extension(Extension.pskKeyExchangeModes, vector(1, [PSK_DHE_KE])),
    tls13 && extension(Extension.keyShare, vector(2, ...shares)),
  ];
  return extensions.filter((found) => found !== false);
}

function extension(type: number, ...data: Part[]): Buffer {
  return join([u16s([type]), vector(2, ...data)]);
}

function vector(width: number, ...parts: Part[]): Buffer {
  const body = join(parts);
  const length = Buffer.alloc(width);
  length.writeUIntBE(body.length, 0, width);
  return join([length, body]);
}

function u16s(values: readonly number[]): number[] {
  return values.flatMap((value) => [value >> 8, value & 0xff]);
}

function join(parts: Part[]): Buffer {
  return Buffer.concat(parts.map((part) => Buffer.from(part)));
}
