// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

struct OutputRootProof {
    bytes32 version;
    bytes32 stateRoot;
    bytes32 messagePasserStorageRoot;
    bytes32 blockHash;
    bytes32 nextBlockHash;
}

struct PublicInput {
    bytes32 blockHash;
    bytes32 parentHash;
    uint64 timestamp;
    uint64 number;
    uint64 gasLimit;
    uint256 baseFee;
    bytes32 transactionsRoot;
    bytes32 stateRoot;
    bytes32 withdrawalsRoot;
    bytes32[] txHashes;
    uint64 blobGasUsed;
    uint64 excessBlobGas;
    bytes32 parentBeaconRoot;
}

/// The header fields that the proof does not speak about, each already RLP-encoded.
struct HeaderRlps {
    bytes uncleHash;
    bytes coinbase;
    bytes receiptsRoot;
    bytes logsBloom;
    bytes difficulty;
    bytes gasUsed;
    bytes extraData;
    bytes mixHash;
    bytes nonce;
}

struct InputProof {
    OutputRootProof srcOutputRootProof;
    OutputRootProof dstOutputRootProof;
    PublicInput publicInput;
    HeaderRlps rlps;
    bytes32 l2ToL1MessagePasserBalance;
    bytes32 l2ToL1MessagePasserCodeHash;
    bytes[] merkleProof;
}

/// The three hashes that tie a fault proof to the stored segments.
library FaultProof {
    function outputRoot(OutputRootProof calldata proof) internal pure returns (bytes32) {
        return keccak256(abi.encode(proof));
    }

    function headerHash(PublicInput memory input, HeaderRlps memory rlps) internal pure returns (bytes32) {
        bytes memory fields = bytes.concat(rlpWord(input.parentHash), rlps.uncleHash, rlps.coinbase);
        fields = bytes.concat(fields, rlpWord(input.stateRoot), rlpWord(input.transactionsRoot), rlps.receiptsRoot);
        fields = bytes.concat(fields, rlps.logsBloom, rlps.difficulty, rlpNumber(input.number));
        fields = bytes.concat(fields, rlpNumber(input.gasLimit), rlps.gasUsed, rlpNumber(input.timestamp));
        fields = bytes.concat(fields, rlps.extraData, rlps.mixHash, rlps.nonce);
        fields = bytes.concat(fields, rlpNumber(input.baseFee), rlpWord(input.withdrawalsRoot));
        if (input.parentBeaconRoot != 0) {
            fields = bytes.concat(fields, rlpNumber(input.blobGasUsed), rlpNumber(input.excessBlobGas));
            fields = bytes.concat(fields, rlpWord(input.parentBeaconRoot));
        }
        // The bloom filter alone makes this a long list.
        bytes memory length = bigEndian(fields.length);
        return keccak256(bytes.concat(bytes1(uint8(0xf7 + length.length)), length, fields));
    }

    function publicInputHash(PublicInput memory input, bytes32 previousStateRoot, bytes32 dummyHash, uint256 maxTxs)
        internal
        pure
        returns (bytes32)
    {
        require(input.txHashes.length <= maxTxs, "Colosseum: the block has too many transactions");
        bytes32[] memory padded = new bytes32[](maxTxs);
        for (uint256 i; i < maxTxs; i++) {
            padded[i] = i < input.txHashes.length ? input.txHashes[i] : dummyHash;
        }
        bytes memory roots =
            abi.encode(previousStateRoot, input.stateRoot, bytes32(0), input.blockHash, input.parentHash);
        bytes memory numbers =
            abi.encodePacked(input.number, input.timestamp, input.baseFee, input.gasLimit, uint16(input.txHashes.length));
        return keccak256(abi.encodePacked(roots, numbers, padded));
    }

    function rlpWord(bytes32 word) private pure returns (bytes memory) {
        return bytes.concat(hex"a0", word);
    }

    function rlpNumber(uint256 number) private pure returns (bytes memory) {
        bytes memory digits = bigEndian(number);
        return number > 0 && number < 0x80 ? digits : bytes.concat(bytes1(uint8(0x80 + digits.length)), digits);
    }

    function bigEndian(uint256 number) private pure returns (bytes memory digits) {
        for (; number > 0; number >>= 8) {
            digits = bytes.concat(bytes1(uint8(number)), digits);
        }
    }
}
