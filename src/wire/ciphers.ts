/** A bulk cipher that tlswhy can undo, by node:crypto's name for it. */
export interface BulkCipher {
  readonly algorithm: string;
  readonly mode: 'gcm' | 'ccm' | 'chacha' | 'cbc';
  readonly keyLength: number;
  /** Of the IV that the key schedule gives before TLS 1.3; for CBC, the block size. */
  readonly ivLength: number;
  readonly tagLength: number;
}

function aes(bits: number): Record<string, BulkCipher> {
  const keyLength = bits / 8;
  return {
    [`AES_${bits}_GCM`]: { algorithm: `aes-${bits}-gcm`, mode: 'gcm', keyLength, ivLength: 4, tagLength: 16 },
    [`AES_${bits}_CCM`]: { algorithm: `aes-${bits}-ccm`, mode: 'ccm', keyLength, ivLength: 4, tagLength: 16 },
    [`AES_${bits}_CCM_8`]: { algorithm: `aes-${bits}-ccm`, mode: 'ccm', keyLength, ivLength: 4, tagLength: 8 },
    [`AES_${bits}_CBC`]: { algorithm: `aes-${bits}-cbc`, mode: 'cbc', keyLength, ivLength: 16, tagLength: 0 },
  };
}

/** By the middle part of a suite's IANA name. */
export const BULK_CIPHERS: Readonly<Record<string, BulkCipher>> = {
  ...aes(128),
  ...aes(256),
  CHACHA20_POLY1305: { algorithm: 'chacha20-poly1305', mode: 'chacha', keyLength: 32, ivLength: 12, tagLength: 16 },
  '3DES_EDE_CBC': { algorithm: 'des-ede3-cbc', mode: 'cbc', keyLength: 24, ivLength: 8, tagLength: 0 },
};

const HASH_LENGTHS: Readonly<Record<string, number>> = { md5: 16, sha1: 20, sha384: 48 };

export function hashLength(hash: string): number {
  return HASH_LENGTHS[hash] ?? 32;
}
