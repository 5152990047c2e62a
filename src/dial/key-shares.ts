// Public keys that a server will take. Nothing is ever decrypted with them, so none has, or keeps, a private half.
import { createECDH, randomBytes } from 'node:crypto';

type Part = () => Buffer;

const point =
  (curve: string): Part =>
  () =>
    createECDH(curve).generateKeys();
/** Any string of the right length is a public key on a Montgomery curve. */
const montgomery =
  (length: number): Part =>
  () =>
    randomBytes(length);
/** FIPS 203 asks only that each coefficient be below the modulus. */
const mlKem =
  (length: number): Part =>
  () =>
    Buffer.alloc(length);
/** 4 is a square, and so lies in the subgroup of every RFC 7919 prime. */
const finiteField =
  (bits: number): Part =>
  () =>
    Buffer.alloc(bits / 8).fill(4, bits / 8 - 1);

/** Those that keep a hello within one packet. */
const SMALL = new Map<number, Part[]>([
  [23, [point('prime256v1')]],
  [24, [point('secp384r1')]],
  [25, [point('secp521r1')]],
  [29, [montgomery(32)]],
  [30, [montgomery(56)]],
]);

const SHARES = new Map<number, Part[]>([
  ...SMALL,
  ...[2048, 3072, 4096, 6144, 8192].map((bits, index): [number, Part[]] => [256 + index, [finiteField(bits)]]),
  ...[800, 1184, 1568].map((length, index): [number, Part[]] => [512 + index, [mlKem(length)]]),
  [0x11eb, [point('prime256v1'), mlKem(1184)]],
  [0x11ec, [mlKem(1184), montgomery(32)]],
  [0x11ed, [point('secp384r1'), mlKem(1568)]],
]);

export function canShare(group: number): boolean {
  return SHARES.has(group);
}

export function hasSmallShare(group: number): boolean {
  return SMALL.has(group);
}

export function makeShare(group: number): Buffer {
  return Buffer.concat((SHARES.get(group) ?? []).map((part) => part()));
}
