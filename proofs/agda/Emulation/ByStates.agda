{-# OPTIONS --safe #-}

open import Prelude

-- States emulate any operation-based type, after Shapiro, Preguiça, Baquero and Zawirski,
-- "Conflict-free Replicated Data Types". A state is the messages that have reached it, the join is
-- their union, and a read runs them. What a message carries is attached separately, as everywhere.
module Emulation.ByStates (n : ℕ) where

open import History n
open import History.Properties n using (_∈?_)
open import Execution n
open import Execution.Properties n
open import Emulation.Union n
import Convergence
import Crdt
import Crdt.Run
import StateBased

private
  comm : ∀ A B → A ∪ B ⊆ B ∪ A
  comm A B = ∪-⊆ B (⊆-∪ʳ A) (⊆-∪ˡ A)

  mono : ∀ {A A′} B B′ → A ⊆ A′ → B ⊆ B′ → A ∪ B ⊆ A′ ∪ B′
  mono B B′ p q = ∪-⊆ B (⊆-∪ˡ B′ ∘ p) (⊆-∪ʳ B′ ∘ q)

messages : StateBased.Semilattice n
messages = record
  { State = History ; Op = ⊤ ; Query = Message ; View = Bool ; _≈_ = SameSet
  ; initial = []
  ; join = _∪_
  ; update = λ r _ H → message r H ∷ H
  ; eval = λ m H → does (m ∈? H)
  ; ≈-isEquivalence = SameSet-isEquivalence
  ; join-cong = λ {_} {_} {B} {B′} (p , p′) (q , q′) → mono B B′ p q , mono B′ B p′ q′
  ; join-assoc = λ A B C →
      ∪-⊆ C (mono B (B ∪ C) (λ i → i) (⊆-∪ˡ C)) (⊆-∪ʳ (B ∪ C) ∘ ⊆-∪ʳ C) ,
      ∪-⊆ (B ∪ C) (⊆-∪ˡ C ∘ ⊆-∪ˡ B) (mono C C (⊆-∪ʳ B) λ i → i)
  ; join-comm = λ A B → comm A B , comm B A
  ; join-idem = λ A → ∪-⊆ A (λ i → i) (λ i → i) , ⊆-∪ˡ A
  ; inflationary = λ r _ H → ∪-⊆ (message r H ∷ H) there (λ i → i) , ⊆-∪ʳ (message r H ∷ H)
  ; eval-cong = λ m {A} {B} (p , q) → does-cong (iff p q) (m ∈? A) (m ∈? B)
  }

open import StateBased.Execution n messages renaming (Execution to Exchange; start to no-exchange)

-- Each replica has the same messages in the same order, and so the same state of any data type.
Alike : Execution → Exchange → Set
Alike e x = ∀ r → held e r ≡ state (current x r)

private
  after-update : ∀ e x r → Alike e x → Alike (send e r) (local x r tt)
  after-update _ _ r alike q with q ≟Fin r
  ... | yes _ = cong (λ H → message r H ∷ H) (alike r)
  ... | no _ = alike q

  explain : ∀ x → ∃ λ e → Alike e x × ∀ {s} → s ∈ published x → Reachable e (state s)
  explain no-exchange = start , (λ _ → refl) , λ ()
  explain (local x r _) = let e , alike , known = explain x in
    send e r , after-update e x r alike , still-reachable there ∘ known
  explain (publish x r) = let e , alike , known = explain x in
    e , alike , λ { (here refl) → subst (Reachable e) (alike r) (held-reachable e r) ; (there i) → known i }
  explain (merge x r s i) with e , alike , known ← explain x =
    later , merged , still-reachable (subst (_ ∈_) (sym same-sent)) ∘ known
    where
    open CaughtUp (catch-up e r (known i))
    merged : Alike later (merge x r s i)
    merged q with q ≟Fin r
    ... | yes refl = trans has-union (cong (_∪ state s) (alike r))
    ... | no differ = trans (others-same differ) (alike q)

  enact : ∀ e → ∃ λ x → Alike e x × ∀ {m} → m ∈ sent e → ∃ λ s → s ∈ published x × state s ≡ upTo m
  enact start = no-exchange , (λ _ → refl) , λ ()
  enact (send e r) = let x , alike , carried = enact e ; updated = after-update e x r alike in
    publish (local x r tt) r , updated , λ
      { (here refl) → _ , here refl , trans (sym (updated r)) (assign-same r _ (held e))
      ; (there p) → let s , i , eq = carried p in s , there i , eq }
  enact (deliver e r m p t) with x , alike , carried ← enact e with s , i , eq ← carried p =
    merge x r s i , merged , carried
    where
    merged : Alike (deliver e r m p t) (merge x r s i)
    merged q with q ≟Fin r
    ... | yes _ = trans (sym (token⇒∪-adds t)) (cong₂ _∪_ (alike r) (sym eq))
    ... | no _ = alike q

-- However states are lost, repeated or reordered, each message is applied as if with a token.
exchange⇒execution : ∀ x → ∃ λ e → Alike e x
exchange⇒execution x = let e , alike , _ = explain x in e , alike

execution⇒exchange : ∀ e → ∃ λ x → Alike e x
execution⇒exchange e = let x , alike , _ = enact e in x , alike

module _ (C : Crdt.Crdt n) (property4 : Crdt.Run.Property4 n C) where
  open Crdt.Crdt C using (Prepared; _≃_)
  open Crdt.Run n C using (run)

  -- So the data type's state depends only on the element of the lattice.
  same-element⇒equivalent : ∀ x body →
    (∀ r {m} → m ∈ state (current x r) → ∃ λ s → run body (past m) ≡ just s × Prepared (stamp m) s (body m)) →
    ∀ r q → SameSet (state (current x r)) (state (current x q)) →
    run body (state (current x r)) ≃ run body (state (current x q))
  same-element⇒equivalent x body prepared r q = let e , alike = exchange⇒execution x in
    Convergence.same-messages⇒equivalent n C property4 {e}
      (λ {m} p → prepared (author m) (subst (m ∈_) (alike (author m)) (sent⇒held-by-author e p)))
      (subst (Reachable e) (alike r) (held-reachable e r)) (subst (Reachable e) (alike q) (held-reachable e q))
