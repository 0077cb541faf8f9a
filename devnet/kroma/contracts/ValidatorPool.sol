// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Implementation, PUBLIC_ROUND} from "./Common.sol";
import {L2OutputOracle} from "./L2OutputOracle.sol";

contract ValidatorPool is Implementation {
    struct Bond {
        uint128 amount;
        uint128 expiresAt;
    }

    uint128 public constant TAX_NUMERATOR = 20;
    uint128 public constant TAX_DENOMINATOR = 100;
    uint64 public constant VAULT_REWARD_GAS_LIMIT = 100_000;

    L2OutputOracle public immutable L2_ORACLE;
    /// Never called: the devnet's reward vault follows `Unbonded` events instead.
    address public immutable PORTAL;
    address public immutable SECURITY_COUNCIL;
    address public immutable TRUSTED_VALIDATOR;
    uint128 public immutable REQUIRED_BOND_AMOUNT;
    uint256 public immutable MAX_UNBOND;
    uint256 public immutable ROUND_DURATION;

    mapping(address => uint256) public balanceOf;
    mapping(uint256 index => Bond) private bonds;
    mapping(uint256 index => mapping(address challenger => uint128)) private pendingBonds;
    uint256 private oldestBond;
    address[] private validators;
    /// One more than the place in `validators`, so that zero means absent.
    mapping(address => uint256) private seat;
    address private drawn;

    event Bonded(address indexed submitter, uint256 indexed outputIndex, uint128 amount, uint128 expiresAt);
    event BondIncreased(uint256 indexed outputIndex, address indexed challenger, uint128 amount);
    event PendingBondAdded(uint256 indexed outputIndex, address indexed challenger, uint128 amount);
    event PendingBondReleased(
        uint256 indexed outputIndex, address indexed challenger, address indexed recipient, uint128 amount
    );
    event Unbonded(uint256 indexed outputIndex, address indexed recipient, uint128 amount);

    modifier onlyColosseum() {
        require(msg.sender == L2_ORACLE.COLOSSEUM(), "ValidatorPool: only the Colosseum moves challenge bonds");
        _;
    }

    constructor(
        L2OutputOracle oracle,
        address portal,
        address council,
        address trustedValidator,
        uint256 bond,
        uint256 maxUnbond,
        uint256 roundDuration
    ) {
        L2_ORACLE = oracle;
        PORTAL = portal;
        SECURITY_COUNCIL = council;
        TRUSTED_VALIDATOR = trustedValidator;
        REQUIRED_BOND_AMOUNT = uint128(bond);
        MAX_UNBOND = maxUnbond;
        ROUND_DURATION = roundDuration;
    }

    function initialize() external once {}

    function deposit() external payable {
        credit(msg.sender, msg.value);
    }

    function withdraw(uint256 amount) external {
        withdrawTo(msg.sender, amount);
    }

    function withdrawTo(address to, uint256 amount) public {
        debit(msg.sender, amount);
        (bool paid,) = to.call{value: amount}("");
        require(paid, "ValidatorPool: the recipient refused the payment");
    }

    function createBond(uint256 index, uint128 expiresAt) external {
        require(msg.sender == address(L2_ORACLE), "ValidatorPool: only the oracle creates bonds");
        releaseExpiredBonds();
        address submitter = L2_ORACLE.getSubmitter(index);
        debit(submitter, REQUIRED_BOND_AMOUNT);
        bonds[index] = Bond(REQUIRED_BOND_AMOUNT, expiresAt);
        emit Bonded(submitter, index, REQUIRED_BOND_AMOUNT, expiresAt);
        drawNextValidator();
    }

    function unbond() external {
        require(releaseExpiredBonds() > 0, "ValidatorPool: no bond that can be unbond");
    }

    function addPendingBond(uint256 index, address challenger) external onlyColosseum {
        require(bonds[index].expiresAt >= block.timestamp, "ValidatorPool: the output's bond has expired");
        debit(challenger, REQUIRED_BOND_AMOUNT);
        pendingBonds[index][challenger] = REQUIRED_BOND_AMOUNT;
        emit PendingBondAdded(index, challenger, REQUIRED_BOND_AMOUNT);
    }

    function releasePendingBond(uint256 index, address challenger, address recipient) external onlyColosseum {
        uint128 amount = takePendingBond(index, challenger);
        credit(recipient, amount);
        emit PendingBondReleased(index, challenger, recipient, amount);
    }

    function increaseBond(uint256 index, address challenger) external onlyColosseum {
        require(bonds[index].expiresAt >= block.timestamp, "ValidatorPool: the output's bond has expired");
        uint128 amount = takePendingBond(index, challenger);
        uint128 tax = amount * TAX_NUMERATOR / TAX_DENOMINATOR;
        balanceOf[SECURITY_COUNCIL] += tax;
        bonds[index].amount += amount - tax;
        emit BondIncreased(index, challenger, amount - tax);
    }

    function getBond(uint256 index) external view returns (Bond memory) {
        require(bonds[index].expiresAt > 0, "ValidatorPool: the bond does not exist");
        return bonds[index];
    }

    function getPendingBond(uint256 index, address challenger) public view returns (uint128 amount) {
        amount = pendingBonds[index][challenger];
        require(amount > 0, "ValidatorPool: that challenger has no pending bond");
    }

    function isValidator(address account) external view returns (bool) {
        return seat[account] != 0;
    }

    function validatorCount() external view returns (uint256) {
        return validators.length;
    }

    function nextValidator() external view returns (address) {
        if (drawn == address(0)) return TRUSTED_VALIDATOR;
        uint256 roundStart = L2_ORACLE.computeL2Timestamp(L2_ORACLE.nextBlockNumber() + 1);
        return block.timestamp > roundStart + ROUND_DURATION ? PUBLIC_ROUND : drawn;
    }

    function releaseExpiredBonds() private returns (uint256 released) {
        for (; released < MAX_UNBOND; released++) {
            uint256 index = oldestBond;
            Bond memory bond = bonds[index];
            if (bond.expiresAt == 0 || block.timestamp < bond.expiresAt) break;
            delete bonds[index];
            oldestBond = index + 1;
            address recipient = L2_ORACLE.getSubmitter(index);
            credit(recipient, bond.amount);
            emit Unbonded(index, recipient, bond.amount);
        }
    }

    function drawNextValidator() private {
        if (oldestBond == 0 || validators.length == 0) {
            drawn = address(0);
            return;
        }
        uint256 lot = uint256(keccak256(abi.encode(blockhash(block.number - 1), L2_ORACLE.nextOutputIndex())));
        drawn = validators[lot % validators.length];
    }

    function takePendingBond(uint256 index, address challenger) private returns (uint128 amount) {
        amount = getPendingBond(index, challenger);
        delete pendingBonds[index][challenger];
    }

    function credit(address account, uint256 amount) private {
        balanceOf[account] += amount;
        if (balanceOf[account] < REQUIRED_BOND_AMOUNT || seat[account] != 0 || account == SECURITY_COUNCIL) return;
        validators.push(account);
        seat[account] = validators.length;
    }

    function debit(address account, uint256 amount) private {
        require(balanceOf[account] >= amount, "ValidatorPool: insufficient balances");
        balanceOf[account] -= amount;
        if (balanceOf[account] >= REQUIRED_BOND_AMOUNT || seat[account] == 0) return;
        address last = validators[validators.length - 1];
        validators[seat[account] - 1] = last;
        seat[last] = seat[account];
        validators.pop();
        delete seat[account];
    }
}
