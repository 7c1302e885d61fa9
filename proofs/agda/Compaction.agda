{-# OPTIONS --safe #-}

open import Prelude
import Crdt

-- Replicas that drop tombstones, each at moments of its own choosing, and go on writing from what
-- they have left. The data type C is the one that keeps every tombstone.
module Compaction (n : ℕ) (C : Crdt.Crdt n) where

open import Clock n
open import History n
open import Execution n
open import Stability.Settled n using (Settled)
open import Fixed.Reclaimable n C using (Ids; Has)
open Crdt.Crdt C
open import Crdt.Run n C using (Bodies)

record Compactor : Set₁ where
  field
    -- The effect at such a replica. As in the library, it checks nothing.
    act : Delta → Stamp → State → State
    -- The second state is the first without some tombstones that these messages made.
    Drops : Ids → State → State → Set

module Compacting (K : Compactor) where
  open Compactor K

  data Compacts (P : Id → Set) (l l′ : State) : Set₁ where
    dropping : ∀ Q → (∀ {i} → Has Q i → P i) → Drops Q l l′ → Compacts P l l′

  -- Tombstones may go between the operations of a message too.
  data Applies (P : Id → Set) (st : Stamp) : List Delta → State → State → Set₁ where
    finished : ∀ {l} → Applies P st [] l l
    acts : ∀ {d ds l l′} → Applies P st ds (act d st l) l′ → Applies P st (d ∷ ds) l l′
    tidies : ∀ {ds l l′ l″} → Compacts P l l′ → Applies P st ds l′ l″ → Applies P st ds l l″

  data Writes (P : Id → Set) (st : Stamp) : State → List Op → List Delta → Set₁ where
    finished : ∀ {l} → Writes P st l [] []
    prepares : ∀ {o os d ds l} → prepare o st l ≡ just d → Writes P st (act d st l) os ds →
      Writes P st l (o ∷ os) (d ∷ ds)
    tidies : ∀ {os ds l l′} → Compacts P l l′ → Writes P st l′ os ds → Writes P st l os ds

  module _ (e : Execution) (body : Bodies) where
    -- The states that a replica may have at a history, if it drops only what is settled.
    data Evolves : History → State → Set₁ where
      started : Evolves [] initial
      compacted : ∀ {H l l′} → Evolves H l → Compacts (Settled e H) l l′ → Evolves H l′
      applied : ∀ {m H l l′} → Evolves H l → Applies (Settled e H) (stamp m) (body m) l l′ →
        Evolves (m ∷ H) l′

    -- The message was made of these operations by such a replica.
    WrittenFrom : Message → List Op → Set₁
    WrittenFrom m os = ∃ λ l → Evolves (past m) l × Writes (Settled e (past m)) (stamp m) l os (body m)

    WrittenCompacting : Set₁
    WrittenCompacting = ∀ {m} → m ∈ sent e → ∃ (WrittenFrom m)

-- What a data type must show for its compaction to be safe.
record Faithful (K : Compactor) : Set₁ where
  open Compactor K
  field
    Tomb : Set
    Buries : Delta → Stamp → Tomb → Set
    Buried : Tomb → State → Set
    -- The delta has the same effect with the tombstone as without.
    Ignores : Delta → Stamp → Tomb → Set

    buries⇒buried : ∀ d st s {s′ t} → Buries d st t → effect d st s ≡ just s′ → Buried t s′
    buried-stays : ∀ d st s {s′ t} → effect d st s ≡ just s′ → Buried t s → Buried t s′
    prepared-ignores : ∀ o st {s d t} → Arises s → Buried t s → prepare o st s ≡ just d →
      Ignores d st t

    -- The second state is the first, less some tombstones made by messages of the set. The first
    -- argument says which messages made which.
    Thins : (Tomb → Id → Set) → (Id → Set) → State → State → Set
    thins-initial : ∀ {By P} → Thins By P initial initial
    thins-mono : ∀ {By By′ P P′} s l → (∀ {t i} → By t i → By′ t i) → (∀ {i} → P i → P′ i) →
      Thins By P s l → Thins By′ P′ s l
    thins-effect : ∀ {By P} d st s l {s′} → (∀ {t i} → By t i → P i → Ignores d st t) →
      effect d st s ≡ just s′ → Thins By P s l →
      Thins (λ t i → By t i ⊎ (Buries d st t × i ≡ idOf st)) P s′ (act d st l)
    thins-drop : ∀ {By P} Q s l {l′} → (∀ {i} → Has Q i → P i) → Drops Q l l′ →
      Thins By P s l → Thins By P s l′
    thins-prepare : ∀ {By P} o st s l → Thins By P s l → prepare o st l ≡ prepare o st s
    thins-eval : ∀ {By P} q s l → Thins By P s l → eval q l ≡ eval q s
