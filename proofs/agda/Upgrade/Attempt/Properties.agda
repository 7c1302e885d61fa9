{-# OPTIONS --safe #-}

open import Prelude

-- Concurrent moves commute, so the attempt that a replica holds depends only on its messages.
module Upgrade.Attempt.Properties (n : ℕ) where

open import Data.Fin.Base using (opposite)
open import Data.Fin.Properties using (toℕ-injective; toℕ-fromℕ; toℕ-inject₁)
open import Data.Maybe.Properties using (just-injective)
open import Data.Nat.Properties using (+-suc; +-identityʳ; +-cancelˡ-≡)
open import Relation.Nullary.Decidable using (dec-true; dec-false)
open import Clock n
open import History n
open import Execution n
open import Lamport n using (replica; by-time; module Greatest)
open import Crdt.Total n using (Total; module Total; module Laws)
open import Upgrade.Attempt n
open import Upgrade.Histories n using (newest-absent)
open Greatest rank using (offer; offer-swap; offer-selects; greater-cases; greater-new; greater-held)
import Convergence
import Crdt
import Crdt.Run

private variable
  a : Attempt
  st : Stamp

unseen-is-spared : ∀ st a → ¬ Covers st (source a) → callOff st a ≡ a
unseen-is-spared st a unseen = cong (λ b → endedIf b a) (dec-false (covers? st (source a)) unseen)

private
  opposite-sum : ∀ {k} (i : Fin k) → suc (toℕ (opposite i) + toℕ i) ≡ k
  opposite-sum {suc k} zero = cong suc (trans (+-identityʳ _) (toℕ-fromℕ k))
  opposite-sum (suc i) rewrite toℕ-inject₁ (opposite i) = cong suc (trans (+-suc _ _) (opposite-sum i))

  opposite-injective : {i j : Fin n} → opposite i ≡ opposite j → i ≡ j
  opposite-injective {i} {j} eq = toℕ-injective (+-cancelˡ-≡ (suc (toℕ (opposite j)))
    (trans (subst (λ o → suc (toℕ o + toℕ i) ≡ n) eq (opposite-sum i)) (sym (opposite-sum j))))

  call-off-past-offer : ∀ st x → ¬ Covers st (source x) → ∀ held →
    act call-off st (offer x held) ≡ offer x (act call-off st held)
  call-off-past-offer st x unseen nothing = cong just (unseen-is-spared st x unseen)
  call-off-past-offer st x unseen (just a) with greater-cases x a
  ... | inj₁ (wins , eq) = cong just (trans (cong (callOff st) eq)
    (trans (unseen-is-spared st x unseen) (sym (greater-new {x} {callOff st a} wins))))
  ... | inj₂ (loses , eq) = cong just (trans (cong (callOff st) eq) (sym (greater-held {x} {callOff st a} loses)))

  ends-commute : ∀ x y a → endedIf y (endedIf x a) ≡ endedIf x (endedIf y a)
  ends-commute false _ _ = refl
  ends-commute true false _ = refl
  ends-commute true true _ = refl

  ranks-differ : ∀ {a b} → Independent a b → ∀ j s k t → rank (attempt (idOf a) j s) ≢ rank (attempt (idOf b) k t)
  ranks-differ apart _ _ _ _ = senders-differ apart ∘ opposite-injective ∘ cong replica

moves-commute : ∀ {a b} → Independent a b → ∀ x y held → act y b (act x a held) ≡ act x a (act y b held)
moves-commute apart (begin j) (begin k) = offer-swap (ranks-differ apart j begun k begun)
moves-commute apart (begin j) (take-over k) = offer-swap (ranks-differ apart j begun k taken-over)
moves-commute apart (take-over j) (begin k) = offer-swap (ranks-differ apart j taken-over k begun)
moves-commute apart (take-over j) (take-over k) = offer-swap (ranks-differ apart j taken-over k taken-over)
moves-commute {b = b} apart (begin _) call-off = call-off-past-offer b _ (first-unseen apart)
moves-commute {b = b} apart (take-over _) call-off = call-off-past-offer b _ (first-unseen apart)
moves-commute {a} apart call-off (begin _) = sym ∘ call-off-past-offer a _ (second-unseen apart)
moves-commute {a} apart call-off (take-over _) = sym ∘ call-off-past-offer a _ (second-unseen apart)
moves-commute _ call-off call-off nothing = refl
moves-commute {a} {b} _ call-off call-off (just x) =
  cong just (ends-commute (does (covers? a (source x))) (does (covers? b (source x))) x)

next-ballot-wins : ∀ st a → let next = suc (ballot a) in
  act (take-over next) st (just a) ≡ just (attempt (idOf st) next taken-over)
next-ballot-wins st a = cong just (greater-new {attempt (idOf st) _ taken-over} {a} (by-time ≤-refl))

seen-is-called-off : ∀ st a → Covers st (source a) → ¬ Stands (callOff st a)
seen-is-called-off st a seen = subst (λ b → Stands (endedIf b a)) (dec-true (covers? st (source a)) seen)

-- An attempt that stands after the moves of another message was held before them.
held-before-move : ∀ move st held → Stands a → source a ≢ idOf st → act move st held ≡ just a → held ≡ just a
held-before-move (begin k) st held _ other eq with offer-selects (attempt (idOf st) k begun) held
... | inj₁ new = case trans (sym eq) new of λ { refl → ⊥-elim (other refl) }
... | inj₂ kept = trans (sym kept) eq
held-before-move (take-over k) st held _ other eq with offer-selects (attempt (idOf st) k taken-over) held
... | inj₁ new = case trans (sym eq) new of λ { refl → ⊥-elim (other refl) }
... | inj₂ kept = trans (sym kept) eq
held-before-move call-off st (just b) standing _ refl =
  cong just (sym (unseen-is-spared st b λ seen → seen-is-called-off st b seen standing))

held-before : ∀ moves st held → Stands a → source a ≢ idOf st → acts moves st held ≡ just a → held ≡ just a
held-before [] _ _ _ _ eq = eq
held-before (move ∷ moves) st held standing other =
  held-before-move move st held standing other ∘ held-before moves st _ standing other

private
  total : Total
  total = record
    { State = Maybe Attempt ; Op = Move ; Delta = Move ; Query = ⊤ ; View = ⊤ ; _≈_ = _≡_
    ; initial = nothing ; plan = λ move _ → move ; act = act ; eval = _
    ; ≈-isEquivalence = ≡-isEquivalence
    ; act-cong = λ move st → cong (act move st)
    ; eval-cong = λ _ _ → refl
    }

  crdt = Total.crdt total
  open Crdt.Crdt crdt using (effects; Prepared; done; next)
  open Crdt.Run n crdt using (run; Authored; module WellBehaved)
  open Convergence n crdt (WellBehaved.property4 (Laws.acts-commute⇒well-behaved total moves-commute))
    using (same-messages⇒equivalent; holds-from-prefix)

  effects≡acts : ∀ moves st held → effects moves st held ≡ just (acts moves st held)
  effects≡acts [] _ _ = refl
  effects≡acts (_ ∷ moves) st _ = effects≡acts moves st _

  run≡attemptAfter : ∀ moves H → run moves H ≡ just (attemptAfter moves H)
  run≡attemptAfter _ [] = refl
  run≡attemptAfter moves (m ∷ H) rewrite run≡attemptAfter moves H = effects≡acts (moves m) (stamp m) _

  prepared : ∀ moves {held} → Prepared st held moves
  prepared [] = done
  prepared (move ∷ moves) = next move refl refl (prepared moves)

  authored : ∀ e moves → Authored e moves
  authored _ moves {m} _ = _ , run≡attemptAfter moves (past m) , prepared (moves m)

module _ {e : Execution} (moves : Message → List Move) {A H} (a : Reachable e A) (h : Reachable e H) where
  same-messages⇒same-attempt : SameSet A H → attemptAfter moves A ≡ attemptAfter moves H
  same-messages⇒same-attempt same
    with Crdt.agree eq ← subst₂ (Crdt.Agree n _≡_) (run≡attemptAfter moves A) (run≡attemptAfter moves H)
      (same-messages⇒equivalent {e} (authored e moves) a h same) = eq

  -- What holds after the part A, and is kept by each further message, holds after H.
  from-part-by-histories : A ⊆ H → (P : Maybe Attempt → Set) → P (attemptAfter moves A) →
    (∀ {x R} → Reachable e (x ∷ R) → x ∷ R ⊆ H → x ∉ A → P (attemptAfter moves R) → P (attemptAfter moves (x ∷ R))) →
    P (attemptAfter moves H)
  from-part-by-histories A⊆H P base keeps = holds-from-prefix {e} (authored e moves) P (subst P) a h A⊆H
    (λ ran → subst P (result A ran) base)
    (λ {x} {R} with-x A⊆R within ran applied →
      subst P (result (x ∷ R) (trans (>>=-just⁺ _ ran) applied))
      ∘ keeps with-x within (newest-absent with-x ∘ A⊆R) ∘ subst P (sym (result R ran)))
    (run≡attemptAfter moves H)
    where
    result : ∀ B {held} → run moves B ≡ just held → attemptAfter moves B ≡ held
    result B ran = just-injective (trans (sym (run≡attemptAfter moves B)) ran)

  from-part : A ⊆ H → (P : Maybe Attempt → Set) → P (attemptAfter moves A) →
    (∀ {x} → x ∈ H → x ∉ A → ∀ held → P held → P (acts (moves x) (stamp x) held)) → P (attemptAfter moves H)
  from-part A⊆H P base keeps = from-part-by-histories A⊆H P base λ _ within absent → keeps (within (here refl)) absent _
