{-# OPTIONS --safe #-}

open import Prelude
import StateBased

-- Operations emulate any state-based type whose updates respect its equivalence. A message carries
-- the state that an update left at its author, and its effect is the join.
module Emulation.ByOperations (n : ℕ) (L : StateBased.Semilattice n)
  (update-cong : let open StateBased.Semilattice L in ∀ r o {s t} → s ≈ t → update r o s ≈ update r o t) where

open import Data.List.Relation.Binary.Pointwise.Base using (Pointwise; []; _∷_)
open import Clock n using (Replica; sender)
open import History n
open import History.Properties n using (_∈?_; _≟Message_)
open import Execution n
open import Execution.Properties n
open import Emulation.Union n
import Crdt
import Crdt.Properties
import Crdt.Run
open Crdt n using (agree)
open StateBased.Semilattice L
open import StateBased.Execution n L renaming (Execution to Exchange; start to no-exchange)
open IsEquivalence ≈-isEquivalence
  using () renaming (refl to ≈-refl; sym to ≈-sym; trans to ≈-trans; reflexive to ≈-reflexive)

crdt : Crdt.Crdt n
crdt = record
  { State = State ; Op = Op ; Delta = State ; Query = Query ; View = View ; _≈_ = _≈_
  ; initial = initial
  ; prepare = λ o st s → just (update (sender st) o s)
  ; effect = λ d _ s → just (join s d)
  ; eval = eval
  ; ≈-isEquivalence = ≈-isEquivalence
  ; effect-cong = λ { _ _ p refl → agree (join-cong p ≈-refl) }
  ; eval-cong = eval-cong
  }

open Crdt.Run n crdt using (run; Authored; WellBehaved)

private
  join-swap : ∀ s a b → join (join s a) b ≈ join (join s b) a
  join-swap s a b = ≈-trans (join-assoc s a b) (≈-trans (join-cong ≈-refl (join-comm a b)) (≈-sym (join-assoc s b a)))

well-behaved : WellBehaved
well-behaved = record
  { property3 = λ _ _ _ _ → _ , refl
  ; property4 = Crdt.Properties.deltas-commute⇒property4 n crdt λ { _ s a b refl refl → agree (join-swap s a b) }
  }

-- The state that each message carries.
Loads : Set
Loads = Message → State

stateAfter : Loads → History → State
stateAfter load = foldr (λ m s → join s (load m)) initial

run≡stateAfter : ∀ load H → run (λ m → load m ∷ []) H ≡ just (stateAfter load H)
run≡stateAfter _ [] = refl
run≡stateAfter load (_ ∷ H) rewrite run≡stateAfter load H = refl

-- The messages are what `prepare` makes of these updates, one for each.
MadeBy : Loads → List Message → List (Replica × Op) → Set
MadeBy load = Pointwise λ m (r , o) → author m ≡ r × load m ≡ update r o (stateAfter load (past m))

made⇒authored : ∀ e {load us} → MadeBy load (sent e) us → Authored e λ m → load m ∷ []
made⇒authored e {load} made = each made
  where
  open Crdt.Crdt crdt using (Prepared; next; done)
  each : ∀ {ms us m} → MadeBy load ms us → m ∈ ms →
    ∃ λ s → run (λ m → load m ∷ []) (past m) ≡ just s × Prepared (stamp m) s (load m ∷ [])
  each {m = m} ((refl , eq) ∷ _) (here refl) = _ , run≡stateAfter load (past m) , next _ (cong just (sym eq)) refl done
  each (_ ∷ rest) (there i) = each rest i

updatesOf : Exchange → List (Replica × Op)
updatesOf no-exchange = []
updatesOf (local x r o) = (r , o) ∷ updatesOf x
updatesOf (publish x _) = updatesOf x
updatesOf (merge x _ _ _) = updatesOf x

Alike : Loads → Execution → Exchange → Set
Alike load e x = ∀ r → stateAfter load (held e r) ≈ state (current x r)

private
  after-update : ∀ load e x r o → load (message r (held e r)) ≡ update r o (stateAfter load (held e r)) →
    Alike load e x → Alike load (send e r) (local x r o)
  after-update _ _ _ r o eq alike q with q ≟Fin r
  ... | no _ = alike q
  ... | yes _ = ≈-trans (join-cong ≈-refl (≈-reflexive eq)) (≈-trans (inflationary r o _) (update-cong r o (alike r)))

  enact : ∀ load e {us} → MadeBy load (sent e) us → ∃ λ x → updatesOf x ≡ us × Alike load e x ×
    ∀ {m} → m ∈ sent e → ∃ λ s → s ∈ published x × load m ≈ state s
  enact _ start [] = no-exchange , refl , (λ _ → ≈-refl) , λ ()
  enact load (send e r) {(_ , o) ∷ _} ((refl , eq) ∷ made) = let x , same , alike , carried = enact load e made in
    publish (local x r o) r , cong (_ ∷_) same , after-update load e x r o eq alike , λ
      { (here refl) → _ , here refl , ≈-trans (≈-reflexive eq)
          (≈-trans (update-cong r o (alike r)) (≈-reflexive (cong state (sym (assign-same r _ (current x))))))
      ; (there p) → let s , i , alike′ = carried p in s , there i , alike′ }
  enact load (deliver e r m p t) made
    with x , same , alike , carried ← enact load e made with s , i , loaded ← carried p =
    merge x r s i , same , merged , carried
    where
    merged : Alike load (deliver e r m p t) (merge x r s i)
    merged q with q ≟Fin r
    ... | yes _ = join-cong (alike r) loaded
    ... | no _ = alike q

  absorbs-initial : ∀ load A → join (stateAfter load A) initial ≈ stateAfter load A
  absorbs-initial _ [] = join-idem initial
  absorbs-initial load (_ ∷ A) = ≈-trans (join-swap _ _ _) (join-cong (absorbs-initial load A) ≈-refl)

  absorbs : ∀ load {m A} → m ∈ A → join (stateAfter load A) (load m) ≈ stateAfter load A
  absorbs _ (here refl) = ≈-trans (join-assoc _ _ _) (join-cong ≈-refl (join-idem _))
  absorbs load (there i) = ≈-trans (join-swap _ _ _) (join-cong (absorbs load i) ≈-refl)

  union-is-join : ∀ load A B → stateAfter load (A ∪ B) ≈ join (stateAfter load A) (stateAfter load B)
  union-is-join load A [] = ≈-sym (absorbs-initial load A)
  union-is-join load A (m ∷ B) with m ∈? (A ∪ B) | ≈-trans (join-cong (union-is-join load A B) ≈-refl) (join-assoc _ _ (load m))
  ... | yes i | added = ≈-trans (≈-sym (absorbs load i)) added
  ... | no _ | added = added

  record Explained (x : Exchange) : Set where
    constructor explained
    field
      execution : Execution
      load : Loads
      made : MadeBy load (sent execution) (updatesOf x)
      alike : Alike load execution x
      known : ∀ {s} → s ∈ published x → ∃ λ H → Reachable execution H × stateAfter load H ≈ state s

  -- Giving a new message its load changes nothing about those already sent.
  module Extend (e : Execution) (old : Loads) (r : Replica) (s : State) where
    load : Loads
    load m = if does (m ≟Message message r (held e r)) then s else old m

    at-new : load (message r (held e r)) ≡ s
    at-new = let new = message r (held e r) in
      cong (if_then s else old new) (from (does⇔holds (new ≟Message new)) refl)

    at-old : ∀ {m} → m ∈ sent e → load m ≡ old m
    at-old {m} p with m ≟Message message r (held e r)
    ... | no _ = refl
    ... | yes refl = ⊥-elim (fresh (own-token r (causal (held-reachable e r))) (sent⇒held-by-author e p))

    same-state : ∀ H → H ⊆ sent e → stateAfter load H ≡ stateAfter old H
    same-state [] _ = refl
    same-state (_ ∷ H) sub = cong₂ join (same-state H (sub ∘ there)) (at-old (sub (here refl)))

    still-made : ∀ {ms us} → ms ⊆ sent e → MadeBy old ms us → MadeBy load ms us
    still-made _ [] = []
    still-made {m ∷ _} sub ((by , eq) ∷ rest) =
      (by , trans (at-old (sub (here refl))) (trans eq (cong (update _ _)
        (sym (same-state (past m) (genuine (past-reachable e (sub (here refl)))))))))
      ∷ still-made (sub ∘ there) rest

  explain : ∀ x → Explained x
  explain no-exchange = explained start (λ _ → initial) [] (λ _ → ≈-refl) λ ()
  explain (local x r o) with explained e old made alike known ← explain x =
    explained (send e r) load ((refl , is-made) ∷ still-made (λ i → i) made)
      (after-update load e x r o is-made λ q → ≈-trans (≈-reflexive (same-held q)) (alike q))
      λ i → let H , h , same = known i in
        H , still-reachable there h , ≈-trans (≈-reflexive (same-state H (genuine h))) same
    where
    open Extend e old r (update r o (stateAfter old (held e r)))
    same-held = λ q → same-state (held e q) (genuine (held-reachable e q))
    is-made = trans at-new (cong (update r o) (sym (same-held r)))
  explain (publish x r) with explained e load made alike known ← explain x =
    explained e load made alike λ { (here refl) → held e r , held-reachable e r , alike r ; (there i) → known i }
  explain (merge x r s i) with explained e load made alike known ← explain x with H , h , same ← known i =
    explained later load (subst (λ ms → MadeBy load ms (updatesOf x)) (sym same-sent) made) merged
      λ j → let B , hB , eq = known j in B , still-reachable (subst (_ ∈_) (sym same-sent)) hB , eq
    where
    open CaughtUp (catch-up e r h)
    merged : Alike load later (merge x r s i)
    merged q with q ≟Fin r
    ... | yes refl = ≈-trans (≈-reflexive (cong (stateAfter load) has-union))
      (≈-trans (union-is-join load (held e r) H) (join-cong (alike r) same))
    ... | no differ = ≈-trans (≈-reflexive (cong (stateAfter load) (others-same differ))) (alike q)

-- Each has a twin with the same updates in the same order, which leaves each replica in an equivalent state.
exchange⇒execution : ∀ x → ∃₂ λ e load → MadeBy load (sent e) (updatesOf x) × Alike load e x
exchange⇒execution x = let explained e load made alike _ = explain x in e , load , made , alike

execution⇒exchange : ∀ e load {us} → MadeBy load (sent e) us → ∃ λ x → updatesOf x ≡ us × Alike load e x
execution⇒exchange e load made = let x , same , alike , _ = enact load e made in x , same , alike
