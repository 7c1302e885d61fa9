{-# OPTIONS --safe #-}

open import Prelude
import History

-- The rule of src/membership.rs. Any of the n replicas may found the document or be welcomed to it,
-- and any message may welcome or retire anyone. All that a member knows follows from its history.
module Membership (n : ℕ) (Founder : Fin n → Set)
  (Welcomes Retires : History.Message n → Fin n → Set) where

open import Clock n using (Replica)
open History n
open import Execution n

Member : History → Replica → Set
Member H q = Founder q ⊎ ∃ λ j → j ∈ H × Welcomes j q

Retiring : History → Replica → Set
Retiring H q = ∃ λ o → o ∈ H × Retires o q

Remains : History → Replica → Set
Remains H q = Member H q × ¬ Retiring H q

Silent : History → Replica → Set
Silent H q = ∀ {z} → z ∈ H → author z ≢ q

-- q is shown to hold m by a message of its own or, until it writes, by every one of its joins.
data Shows (H : History) (q : Replica) (m : Message) : Set where
  by-message : ∀ {z} → z ∈ H → author z ≡ q → m ∈ upTo z → Shows H q m
  by-joins : Silent H q → ¬ Founder q → (∀ {j} → j ∈ H → Welcomes j q → m ∈ upTo j) → Shows H q m

Heard : History → Replica → Replica → Set
Heard H q y = ∀ {o} → o ∈ H → Retires o y → Shows H q o

Acknowledged : History → Replica → Replica → Set
Acknowledged H q y = Heard H q y × ∀ {m} → m ∈ H → author m ≡ y → Shows H q m

JoinedAfter : History → Replica → Replica → Set
JoinedAfter H q y = ∃ λ o → o ∈ H × Retires o y × Shows H q o

CanVouch : History → Replica → Replica → Set
CanVouch H q y = Remains H q × ¬ (Silent H q × JoinedAfter H q y)

Vouched : Execution → History → Message → Set
Vouched e H m = ∃ λ w → w ∈ sent e × m ∈ past w × CanVouch H (author w) (author m)

-- The histories that r can build by the rule. Until it has written it may take anything, so a
-- newcomer may start from any snapshot. Nothing says that r keeps what it took, so it may restart.
data Heeds (e : Execution) (r : Replica) : History → Set where
  [] : Heeds e r []
  writes : ∀ {H} → Heeds e r H → Heeds e r (message r H ∷ H)
  takes : ∀ {m H} → author m ≢ r → (Retiring H (author m) → Silent H r ⊎ Vouched e H m) →
    Heeds e r H → Heeds e r (m ∷ H)

-- Each message is written by a member that has kept to the rule.
Lawful : Execution → Set
Lawful start = ⊤
Lawful (send e r) = Member (held e r) r × Heeds e r (held e r) × Lawful e
Lawful (deliver e _ _ _ _) = Lawful e

-- A holds no message of these members beyond those in H.
NoMoreOf : (Replica → Set) → History → History → Set
NoMoreOf Gone H A = ∀ {m} → m ∈ A → Gone (author m) → m ∈ H

-- `decide` at the history H, where the retirements of `Gone` are final already.
module Decide (depth : ℕ) (H : History) (Gone : Replica → Set) where
  Pending : Replica → Set
  Pending y = Retiring H y × ¬ Gone y

  data Waits : ℕ → Replica → Set where
    unacknowledged : ∀ {y q} → Pending y → Remains H q → ¬ Acknowledged H q y → Waits 0 y
    held-back : ∀ {k y z} → Pending y → Waits k z → ¬ Heard H z y → Waits (suc k) y

  Final : Replica → Set
  Final y = Pending y × ∀ {k} → k ≤ depth → ¬ Waits k y

  -- Following the chain one step further would hold back nothing more.
  Uncut : Set
  Uncut = ∀ {y} → Final y → ¬ Waits (suc depth) y

  GoneAfter : Replica → Set
  GoneAfter y = Gone y ⊎ Final y

-- One member's decisions so far, the last at H. Between two of them it takes nothing of the retired.
data Decided (e : Execution) (depth : ℕ) : History → (Replica → Set) → Set₁ where
  nothing-yet : Decided e depth [] λ _ → ⊥
  decides : ∀ {H H′ Gone} → Decided e depth H Gone → Reachable e H′ → H ⊆ H′ → NoMoreOf Gone H H′ →
    Decide.Uncut depth H′ Gone → Decided e depth H′ (Decide.GoneAfter depth H′ Gone)
