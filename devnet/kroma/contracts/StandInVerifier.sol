// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

/// Stands in for the halo2 verifier. It proves nothing, as anyone can compute a "proof", but each word of one
/// depends on the public input and the pair, so a proof of another block or in another byte order is refused.
contract StandInVerifier {
    uint256 private constant PROOF_WORDS = 145;
    uint256 private constant BASE_FIELD = 0x30644e72e131a029b85045b68181585d97816a916871ca8d3c208c16d87cfd47;

    mapping(bytes32 => bool) private known;

    /// `knownProofs` are real proofs to accept as well, each as the hash of `verify`'s encoded arguments.
    constructor(bytes32[] memory knownProofs) {
        for (uint256 i; i < knownProofs.length; i++) {
            known[knownProofs[i]] = true;
        }
    }

    function verify(uint256[] calldata proof, uint256[] calldata pair, bytes32 publicInputHash)
        external
        view
        returns (bool)
    {
        if (proof.length != PROOF_WORDS || pair.length != 4) return false;
        if (!isOnCurve(pair[0], pair[1]) || !isOnCurve(pair[2], pair[3])) return false;
        if (known[keccak256(abi.encode(proof, pair, publicInputHash))]) return true;

        bytes32 link = keccak256(abi.encodePacked(publicInputHash, pair));
        for (uint256 i; i < PROOF_WORDS; i++) {
            // Shortened to fit BN254's fields, as real words do.
            if (proof[i] != uint256(link) >> 3) return false;
            link = keccak256(abi.encode(link));
        }
        return true;
    }

    function isOnCurve(uint256 x, uint256 y) private pure returns (bool) {
        uint256 cube = mulmod(mulmod(x, x, BASE_FIELD), x, BASE_FIELD);
        return x < BASE_FIELD && y < BASE_FIELD && mulmod(y, y, BASE_FIELD) == addmod(cube, 3, BASE_FIELD);
    }
}
