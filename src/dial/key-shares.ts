// Public keys that a server will take. Nothing is ever decrypted with them, so none has, or keeps, a private half.
import { createECDH, randomBytes } from 'node:crypto';

type Maker = () => Buffer;

const point = (curve: string): Buffer => createECDH(curve).generateKeys();
/** Any string of the right length is a public key on a Montgomery curve. */
const montgomery = (length: number): Buffer => randomBytes(length);
/** FIPS 203 asks only that each coefficient be below the modulus. */
const mlKem = (length: number): Buffer => Buffer.alloc(length);
/** 4 is a square, and so lies in the subgroup of every RFC 7919 prime. */
const finiteField = (bits: number): Buffer => Buffer.alloc(bits / 8).fill(4, bits / 8 - 1);

/** Those that keep a hello within one packet. */
const SMALL: Readonly<Record<number, Maker>> = {
  23: () => point('prime256v1'),
  24: () => point('secp384r1'),
  25: () => point('secp521r1'),
  29: () => montgomery(32),
  30: () => montgomery(56),
};

const SHARES: Readonly<Record<number, Maker>> = {
  ...SMALL,
  256: () => finiteField(2048),
  257: () => finiteField(3072),
  258: () => finiteField(4096),
  259: () => finiteField(6144),
  260: () => finiteField(8192),
  512: () => mlKem(800),
  513: () => mlKem(1184),
  514: () => mlKem(1568),
  4587: () => Buffer.concat([point('prime256v1'), mlKem(1184)]),
  4588: () => Buffer.concat([mlKem(1184), montgomery(32)]),
  4589: () => Buffer.concat([point('secp384r1'), mlKem(1568)]),
};

export function canShare(group: number): boolean {
  return group in SHARES;
}

export function hasSmallShare(group: number): boolean {
  return group in SMALL;
}

/** Undefined for a group that has no share here. */
export function makeShare(group: number): Buffer | undefined {
  return SHARES[group]?.();
}
