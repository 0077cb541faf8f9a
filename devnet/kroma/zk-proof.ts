import { bytesToBigInt, concat, encodePacked, type Hex, keccak256, numberToBytes, numberToHex, zeroHash } from 'viem';
import type { L2Header } from './l2-block';
import { DUMMY_HASH, MAX_TXS } from './params';

/** `finalPair` is two BN254 points, then the high and low halves of the public input hash. */
export type ZkProof = { words: bigint[]; finalPair: bigint[] };

type ProvenBlock = { previousStateRoot: Hex; hash: Hex; header: L2Header; txHashes: Hex[] };

const PROOF_WORDS = 145;
const BASE_FIELD = 0x30644e72e131a029b85045b68181585d97816a916871ca8d3c208c16d87cfd47n;

export function publicInputHash({ previousStateRoot, hash, header, txHashes }: ProvenBlock): Hex {
  const numbers = encodePacked(
    ['uint64', 'uint64', 'uint256', 'uint64', 'uint16'],
    [
      BigInt(header.number),
      BigInt(header.timestamp),
      BigInt(header.baseFeePerGas),
      BigInt(header.gasLimit),
      txHashes.length,
    ],
  );
  const padded = Array.from({ length: MAX_TXS }, (_, position) => txHashes[position] ?? DUMMY_HASH);
  return keccak256(
    concat([previousStateRoot, header.stateRoot, zeroHash, hash, header.parentHash, numbers, ...padded]),
  );
}

/** What `StandInVerifier` accepts for this public input. */
export function standInProof(publicInput: Hex): ZkProof {
  const pair = [...pointNear(BigInt(publicInput)), ...pointNear(BigInt(keccak256(publicInput)))];
  const words: bigint[] = [];
  let link = keccak256(concat([publicInput, ...pair.map((word) => numberToHex(word, { size: 32 }))]));
  for (; words.length < PROOF_WORDS; link = keccak256(link)) words.push(BigInt(link) >> 3n);
  return { words, finalPair: [...pair, BigInt(publicInput) >> 128n, BigInt.asUintN(128, BigInt(publicInput))] };
}

/** The prover's wire form: 32-byte little-endian words. */
export function encodeWords(words: readonly bigint[]): Buffer {
  return Buffer.concat(words.map((word) => numberToBytes(word, { size: 32 }).reverse()));
}

export function decodeWords(bytes: Uint8Array): bigint[] {
  return Array.from({ length: bytes.length / 32 }, (_, word) =>
    bytesToBigInt(Uint8Array.from(bytes.subarray(word * 32, word * 32 + 32)).reverse()),
  );
}

/** The first point of y² = x³ + 3 from this x upward. */
function pointNear(start: bigint): [bigint, bigint] {
  for (let x = start % BASE_FIELD; ; x++) {
    const square = (x ** 3n + 3n) % BASE_FIELD;
    // The field's order is 3 modulo 4, so this power is a square root whenever one exists.
    const y = power(square, (BASE_FIELD + 1n) / 4n);
    if (y ** 2n % BASE_FIELD === square) return [x, y];
  }
}

function power(base: bigint, exponent: bigint): bigint {
  if (exponent === 0n) return 1n;
  return (power(base, exponent / 2n) ** 2n * (exponent % 2n === 1n ? base : 1n)) % BASE_FIELD;
}
