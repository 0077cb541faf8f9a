// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

address constant PUBLIC_ROUND = address(type(uint160).max);

/// A block too old for `blockhash` cannot be checked, and a zero hash asks for no check.
function isOnThisChain(bytes32 l1Hash, uint256 l1Number) view returns (bool) {
    bytes32 actual = blockhash(l1Number);
    return l1Hash == 0 || actual == 0 || actual == l1Hash;
}

abstract contract Implementation {
    bool private initialized;

    event Initialized(uint8 version);

    modifier once() {
        require(!initialized, "already initialized");
        initialized = true;
        _;
        emit Initialized(1);
    }

    function version() external pure returns (string memory) {
        return "devnet";
    }
}
