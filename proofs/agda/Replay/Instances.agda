{-# OPTIONS --safe #-}

-- Each proved instance, with the read that its transcripts record. Values and keys are naturals.
module Replay.Instances where

open import Prelude
open import Data.Bool.Properties using (T?)
open import Data.List.Base using (upTo)
open import Data.Nat.Base using (_∸_)
open import Replay using (toFin)
open import Replay.Show
import Crdt
import Fixed
import Fixed.LwwMap
import Fixed.Observed
import Fixed.Reclaimable
import Fixed.Rga
import Removable
import Replay.OpBased as OpBased
import Replay.Schedule
import Replay.StateBased
import Replay.Typed
import StateBased
import StateBased.Counters
import StateBased.Sets
import Thesis
import Thesis.Counter
import Thesis.LwwRegister
import Thesis.OrSet
import Types.Counter
import Types.LwwMap
import Types.LwwRegister
import Types.Map
import Types.MvRegister
import Types.NestedCounter
import Types.NestedRegister
import Types.OrSet
import Types.Product
import Types.Rga

open Crdt.Crdt using (eval)

private
  -- Every key, set element and MV value in a transcript.
  domain : List ℕ
  domain = upTo 5

  members : (ℕ → Bool) → String
  members has = showNats (filter (T? ∘ has) domain)

  entries : {A : Set} → (A → String) → (ℕ → Maybe A) → String
  entries show get = showList (showPair showNat show)
    (foldr (λ k rest → maybe′ (λ v → (k , v) ∷ rest) rest (get k)) [] domain)

  slots : {A : Set} {k : ℕ} → (A → String) → Vec (Maybe A) k → String
  slots show held = entries show λ k → toFin k >>= lookup held

  -- With the number of writes held, since two of them may have one value.
  counted : ℕ → String → String
  counted k values = "(" <> showNat k <> ", " <> values <> ")"

  -- A thesis's state names its replica, which only prepare looks at.
  fromThesis : ∀ {n} → Thesis.Crdt (suc n) → Crdt.Crdt (suc n)
  fromThesis {n} C = record
    { State = T.Data ; Op = T.Op ; Delta = T.Payload ; Query = T.Query ; View = T.View ; _≈_ = _≡_
    ; initial = contents (T.initial zero)
    ; prepare = λ o st s → just (T.prepare o (s at sender st))
    ; effect = λ d _ s → mapMaybe contents (T.effect d (s at zero))
    ; eval = λ q s → T.eval q (s at zero)
    ; ≈-isEquivalence = ≡-isEquivalence
    ; effect-cong = λ { _ _ refl eq → subst (Crdt.Agree _ _≡_ _) (sym eq) (Crdt.agree refl) }
    ; eval-cong = λ { _ refl → refl }
    }
    where
    open import Clock (suc n) using (sender)
    open Thesis (suc n) using (_at_; contents)
    module T = Thesis.Crdt C

counter = λ n → Types.Counter.crdt n
lww-register = λ n → Types.LwwRegister.crdt n ℕ
mv-register = λ n → Types.MvRegister.crdt n _≟ℕ_
or-set = λ n → Types.OrSet.crdt n _≟ℕ_
lww-map = λ n → Types.LwwMap.crdt n ℕ
list = λ n → Types.Rga.crdt n ℕ

module Counter n = OpBased n (counter n) (showInteger ∘ eval (counter n) tt)

module LwwRegister n = OpBased n (lww-register n) (showMaybe showNat ∘ eval (lww-register n) tt)

module MvRegister n = OpBased n (mv-register n)
  (λ s → counted (length s) (members λ v → eval (mv-register n) v s))

module OrSet n where
  open Types.OrSet n _≟ℕ_ public using (add; remove)
  open OpBased n (or-set n) (λ s → members λ v → eval (or-set n) v s) public

module LwwMap n = OpBased n (lww-map n) (λ s → entries showNat λ k → eval (lww-map n) k s)

module Rga n where
  open Types.Rga n ℕ public using (insert; delete)
  open OpBased n (list n) (showNats ∘ eval (list n) tt) public

module Product n where
  open Types.Rga n ℕ public using (insert; delete)
  open OpBased n (Types.Product.crdt n (counter n) (list n))
    (λ (l , r) → showPair showInteger showNats (eval (counter n) tt l , eval (list n) tt r)) public

-- Keys are below 3, and a greater one stands for 2.
module MapOf n (Value : Removable.Removable n) where
  private
    module M = Types.Map n 3 Value

    key : ℕ → Fin 3
    key 0 = zero
    key 1 = suc zero
    key _ = suc (suc zero)

  removable = M.removable
  crdt = M.crdt

  at : ℕ → Removable.Removable.Op Value → M.MapOp
  at = M.updating ∘ key

  without : ℕ → M.MapOp
  without = M.removing ∘ key

module CounterMap n where
  private module M = MapOf n (Types.NestedCounter.removable n)
  open M public using (at; without)
  open OpBased n M.crdt (slots showInteger ∘ eval M.crdt tt) public

module RegisterMap n where
  private module M = MapOf n (Types.NestedRegister.removable n ℕ)
  open M public using (at; without)
  open OpBased n M.crdt (slots (showMaybe showNat) ∘ eval M.crdt tt) public

module MapOfMaps n where
  private
    module Inner = MapOf n (Types.NestedCounter.removable n)
    module M = MapOf n Inner.removable
  open Inner public using (at; without)
  open M public using () renaming (at to inside; without to without-all)
  open OpBased n M.crdt (slots (slots showInteger) ∘ eval M.crdt tt) public

module FixedOrSet n quota where
  open Types.OrSet n _≟ℕ_ public using (add; remove)
  open Types.OrSet n _≟ℕ_ using (subject; added)
  private
    module F = Fixed n (or-set n)
      (Fixed.Observed.reclaimable n _≟ℕ_ (λ o v → subject o ≟ℕ v) added) quota
  open F public using (skip; only)
  open OpBased n F.crdt (λ s → members λ v → eval F.crdt v s) public

module FixedMvRegister n quota where
  private
    module F = Fixed n (mv-register n) (Fixed.Observed.reclaimable n _≟ℕ_ (λ _ _ → yes tt) just) quota
  open F public using (skip; only)
  open OpBased n F.crdt
    (λ s → counted (length (proj₁ s)) (members λ v → eval F.crdt v s)) public

module FixedLwwMap n quota where
  private module F = Fixed n (lww-map n) (Fixed.LwwMap.reclaimable n ℕ) quota
  open F public using (skip; only)
  open OpBased n F.crdt (λ s → entries showNat λ k → eval F.crdt k s) public

module FixedRga n quota where
  open Types.Rga n ℕ public using (insert; delete)
  private module F = Fixed n (list n) (Fixed.Rga.reclaimable n ℕ) quota
  open F public using (skip; only)
  open OpBased n F.crdt (showNats ∘ eval F.crdt tt) public

module ThesisCounter n where
  private C = fromThesis (Thesis.Counter.crdt (suc (n ∸ 1)))
  open OpBased _ C (showNat ∘ eval C tt) public

module ThesisLwwRegister n where
  private C = fromThesis (Thesis.LwwRegister.crdt (suc (n ∸ 1)) {ℕ} 0)
  open OpBased _ C (showNat ∘ eval C tt) public

module ThesisOrSet n where
  open Thesis.OrSet (suc (n ∸ 1)) _≟ℕ_ public using (add; remove)
  private C = fromThesis (Thesis.OrSet.crdt (suc (n ∸ 1)) _≟ℕ_)
  open OpBased _ C (λ s → members λ v → eval C v s) public

module GCounter n where
  private L = StateBased.Counters.g-counter n
  open Replay.StateBased n L (showNat ∘ StateBased.Semilattice.eval L tt) public

module PnCounter n where
  open StateBased.Counters n public using (give; take)
  private L = StateBased.Counters.pn-counter n
  open Replay.StateBased n L (showInteger ∘ StateBased.Semilattice.eval L tt) public

module GSet n where
  private L = StateBased.Sets.g-set n _≟ℕ_
  open Replay.StateBased n L (λ s → members λ v → StateBased.Semilattice.eval L v s) public

module TwoPhaseSet n where
  open StateBased.Sets n _≟ℕ_ public using (give; take)
  private L = StateBased.Sets.two-phase-set n _≟ℕ_
  open Replay.StateBased n L (λ s → members λ v → StateBased.Semilattice.eval L v s) public

module Schedule = Replay.Schedule

module Typed = Replay.Typed
