{-# OPTIONS --safe #-}

open import Prelude

-- A counter that never passes its bound, after Balegas et al. Each member starts with some rights,
-- and the counter that far from the bound. It spends only its own, and can give them away.
module Types.BoundedCounter (n : ℕ) (allowance : Vec ℕ n) where

open import Data.Nat.Base using (_∸_)
open import Data.Nat.Properties using (+-assoc; +-comm; +-∸-assoc; m≤m+n; m≤n+m; m+[n∸m]≡n)
open import Data.Vec.Base using (sum)
open import Data.Vec.Properties using (lookup∘updateAt; lookup∘updateAt′)
open import Clock n using (Replica; Stamp; sender; senders-differ)
open import History n using (Message; stamp)
open import Execution n using (Reachable)
open import Crdt.Total n using (operations; push)
import Convergence
import Crdt
import Crdt.Properties
import Crdt.Run
open Crdt n using (Agree; agree)

-- Spending moves the counter towards its bound, and earning away from it.
data Step : Set where
  spend earn : ℕ → Step
  give : Replica → ℕ → Step

Rights : Set
Rights = Vec ℕ n

cost : Step → ℕ
cost (spend x) = x
cost (earn _) = 0
cost (give _ x) = x

gain : Step → ℕ
gain (spend _) = 0
gain (earn x) = x
gain (give _ x) = x

payee : Step → Stamp → Replica
payee (give q _) _ = q
payee _ = sender

move : Step → Stamp → Rights → Rights
move d st = updateAt (payee d st) (gain d +_) ∘ updateAt (sender st) (_∸ cost d)

affords? : ∀ d st (s : Rights) → Dec (cost d ≤ lookup s (sender st))
affords? d st s = cost d ≤? lookup s (sender st)

-- The read is the distance from the bound. The effect fails where rights would be overdrawn, and is
-- proved never to fail, so an implementation need not test that.
crdt : Crdt.Crdt n
crdt = record
  { State = Rights ; Op = Step ; Delta = Step ; Query = ⊤ ; View = ℕ ; _≈_ = _≡_
  ; initial = allowance
  ; prepare = λ d st s → provided (affords? d st s) (just d)
  ; effect = λ d st s → provided (affords? d st s) (just (move d st s))
  ; eval = λ _ → sum
  ; ≈-isEquivalence = ≡-isEquivalence
  ; effect-cong = λ { _ _ refl eq → subst (Agree _≡_ _) (sym eq) (agree refl) }
  ; eval-cong = λ { _ refl → refl }
  }

open Crdt.Crdt crdt using (effect; effects)
open Crdt.Run n crdt using (run; Authored; WellBehaved; module WellBehaved)
open Crdt.Properties n crdt using (DeltasCommute; deltas-commute⇒property4)

private
  -- What a step of replica r adds to, or takes from, the rights of q.
  only : Replica → Replica → ℕ → ℕ
  only r q x = if does (q ≟Fin r) then x else 0

  lookup-move : ∀ d st s q →
    lookup (move d st s) q ≡ only (payee d st) q (gain d) + (lookup s q ∸ only (sender st) q (cost d))
  lookup-move d st s q = trans (added (payee d st) _) (cong (_ +_) (taken (sender st)))
    where
    added : ∀ r t → lookup (updateAt r (gain d +_) t) q ≡ only r q (gain d) + lookup t q
    added r t with q ≟Fin r
    ... | yes refl = lookup∘updateAt q t
    ... | no differ = lookup∘updateAt′ q r differ t
    taken : ∀ r → lookup (updateAt r (_∸ cost d) s) q ≡ lookup s q ∸ only r q (cost d)
    taken r with q ≟Fin r
    ... | yes refl = lookup∘updateAt q s
    ... | no differ = lookup∘updateAt′ q r differ s

  -- Nobody else can take a member's rights.
  others-only-add : ∀ d st s q → q ≢ sender st → lookup s q ≤ lookup (move d st s) q
  others-only-add d st s q differ rewrite lookup-move d st s q with q ≟Fin sender st
  ... | yes same = ⊥-elim (differ same)
  ... | no _ = m≤n+m _ _

  +-swap : ∀ x y z → x + (y + z) ≡ y + (x + z)
  +-swap x y z = trans (sym (+-assoc x y z)) (trans (cong (_+ z) (+-comm x y)) (+-assoc y x z))

  moves-commute : ∀ d d′ a b s → sender a ≢ sender b → cost d ≤ lookup s (sender a) →
    cost d′ ≤ lookup s (sender b) → ∀ q → lookup (move d′ b (move d a s)) q ≡ lookup (move d a (move d′ b s)) q
  moves-commute d d′ a b s differ can can′ q
    rewrite lookup-move d′ b (move d a s) q | lookup-move d a (move d′ b s) q
          | lookup-move d a s q | lookup-move d′ b s q
    with only (payee d a) q (gain d) | only (payee d′ b) q (gain d′) | q ≟Fin sender a | q ≟Fin sender b
  ... | _ | _ | yes p | yes p′ = ⊥-elim (differ (trans (sym p) p′))
  ... | x | y | yes refl | no _ = trans (+-swap y x _) (cong (x +_) (sym (+-∸-assoc y can)))
  ... | x | y | no _ | yes refl = trans (cong (y +_) (+-∸-assoc x can′)) (+-swap y x _)
  ... | x | y | no _ | no _ = +-swap y x _

  deltas-commute : DeltasCommute
  deltas-commute {a} {b} apart s d d′ ea eb
    with can , refl ← provided⁻ (affords? d a s) ea | can′ , refl ← provided⁻ (affords? d′ b s) eb =
    subst₂ (Agree _≡_)
      (sym (provided⁺ (affords? d′ b (move d a s))
        (≤-trans can′ (others-only-add d a s _ (senders-differ apart ∘ sym)))))
      (sym (provided⁺ (affords? d a (move d′ b s))
        (≤-trans can (others-only-add d′ b s _ (senders-differ apart)))))
      (agree (lookup-injective (moves-commute d d′ a b s (senders-differ apart) can can′)))

well-behaved : WellBehaved
well-behaved = record
  { property3 = λ o st {s} _ eq → case provided⁻ (affords? o st s) eq of λ
      { (can , refl) → _ , provided⁺ (affords? o st s) can }
  ; property4 = deltas-commute⇒property4 deltas-commute
  }

spent earned : List (Message × Step) → ℕ
spent = foldr (λ { (_ , spend x) → x +_ ; _ total → total }) 0
earned = foldr (λ { (_ , earn x) → x +_ ; _ total → total }) 0

-- After these operations the counter is at the distance `sum s` from its bound.
Balanced : List (Message × Step) → Rights → Set
Balanced os s = spent os + sum s ≡ earned os + sum allowance

private
  sum-added : ∀ {k} (r : Fin k) x s → sum (updateAt r (x +_) s) ≡ x + sum s
  sum-added zero x (y ∷ _) = +-assoc x y _
  sum-added (suc r) x (y ∷ s) = trans (cong (y +_) (sum-added r x s)) (+-swap y x _)

  sum-taken : ∀ {k} (r : Fin k) x s → x ≤ lookup s r → x + sum (updateAt r (_∸ x) s) ≡ sum s
  sum-taken zero x (_ ∷ s) can = trans (sym (+-assoc x _ _)) (cong (_+ sum s) (m+[n∸m]≡n can))
  sum-taken (suc r) x (y ∷ s) can = trans (+-swap x y _) (cong (y +_) (sum-taken r x s can))

  balanced-step : ∀ m d os s → cost d ≤ lookup s (sender (stamp m)) → Balanced os s →
    Balanced ((m , d) ∷ os) (move d (stamp m) s)
  balanced-step m d os s can eq
    rewrite sum-added (payee d (stamp m)) (gain d) (updateAt (sender (stamp m)) (_∸ cost d) s) =
    by-kind d _ (trans (cong (spent os +_) (sum-taken _ (cost d) s can)) eq)
    where
    by-kind : ∀ d left → spent os + (cost d + left) ≡ earned os + sum allowance →
      spent ((m , d) ∷ os) + (gain d + left) ≡ earned ((m , d) ∷ os) + sum allowance
    by-kind (spend x) left = trans (trans (+-assoc x _ _) (+-swap x (spent os) left))
    by-kind (earn x) left p = trans (+-swap (spent os) x left) (trans (cong (x +_) p) (sym (+-assoc x _ _)))
    by-kind (give _ _) _ p = p

  balanced-effects : ∀ m ds {os s t} → effects ds (stamp m) s ≡ just t → Balanced os s →
    Balanced (push m ds os) t
  balanced-effects _ [] refl eq = eq
  balanced-effects m (d ∷ ds) {os} {s} eq
    with _ , first , rest ← >>=-just⁻ (effect d (stamp m) s) eq
    with can , refl ← provided⁻ (affords? d (stamp m) s) first =
    balanced-effects m ds rest ∘ balanced-step m d os s can

  balanced-run : ∀ body H {s} → run body H ≡ just s → Balanced (operations body H) s
  balanced-run _ [] refl = refl
  balanced-run body (m ∷ H) eq = let _ , ran , applied = >>=-just⁻ (run body H) eq in
    balanced-effects m (body m) applied (balanced-run body H ran)

  prefix-applies : ∀ ds {rest st s t} → effects (ds ++ rest) st s ≡ just t → ∃ λ u → effects ds st s ≡ just u
  prefix-applies [] _ = _ , refl
  prefix-applies (d ∷ ds) {st = st} {s} eq =
    let _ , first , others = >>=-just⁻ (effect d st s) eq ; u , applied = prefix-applies ds others in
    u , trans (>>=-just⁺ _ first) applied

module _ {e body} (authored : Authored e body) where
  open Convergence n crdt (WellBehaved.property4 well-behaved) using (reachable⇒defined)

  reads-distance-from-bound : ∀ {H} → Reachable e H →
    ∃ λ s → run body H ≡ just s × Balanced (operations body H) s
  reads-distance-from-bound {H} h = let s , ran = reachable⇒defined {e} authored h in
    s , ran , balanced-run body H ran

  -- At any replica, and after any number of a message's operations.
  never-passes-bound : ∀ {m H} → Reachable e (m ∷ H) → ∀ ds {rest} → body m ≡ ds ++ rest →
    let os = push m ds (operations body H) in spent os ≤ earned os + sum allowance
  never-passes-bound {m} {H} h ds split =
    let _ , eq = reachable⇒defined {e} authored h
        s , ran , applied = >>=-just⁻ (run body H) eq
        _ , part = prefix-applies ds (trans (cong (λ all → effects all (stamp m) s) (sym split)) applied)
    in ≤-trans (m≤m+n _ _) (≤-reflexive (balanced-effects m ds part (balanced-run body H ran)))
