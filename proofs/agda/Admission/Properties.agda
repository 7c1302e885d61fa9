{-# OPTIONS --safe #-}

open import Prelude

-- The further comparisons of `Replica::admit` never change its verdict on an honest message.
module Admission.Properties (n : ℕ) (mostMessages : ℕ) where

open import Data.Vec.Properties using (≡-dec)
open import Relation.Nullary.Decidable using (dec-true; dec-false)
open import Clock n
open import History n
open import History.Properties n
open import Execution n
open import Execution.Properties n
open import Encoding n
open import Stability.Rows n
open import Admission n mostMessages

-- The shortcut for a message whose author had just this history. It holds of any stamp.
same-past⇒accepted : ∀ st → admit st (known st) ≡ accepted
same-past⇒accepted st = cong₂ verdict
  (dec-false (holds? (known st) (idOf st)) (<-irrefl refl))
  (dec-true (within? (known st) (known st)) λ _ → ≤-refl)

-- Nobody has seen more of a member's messages than it wrote.
past-within-own-count : ∀ e {m} → m ∈ sent e → ∀ r →
  lookup (clock (past m)) r ≤ lookup (clock (held e r)) r
past-within-own-count e {m} p r
  rewrite lookup-clock≡count (past m) r | lookup-clock≡count (held e r) r =
  count-mono {B = held e r} r (causal (past-reachable e p))
    λ { i refl → sent⇒held-by-author e (genuine (past-reachable e p) i) }

-- The premise on the number is what an author ensures: it refuses to write beyond the limit.
honest⇒check≡admit : ∀ e {m} → m ∈ sent e → seq (id m) < mostMessages → ∀ r →
  let H = held e r in
  check r (clock H) (rowsAfter H) (stamp m) ≡ judged (admit (stamp m) (clock H))
honest⇒check≡admit e {m} p numbered r = checked
  where
  H = held e r
  h = held-reachable e r
  c = clock H
  st = stamp m

  own : author m ≡ r → refuseOwn r c (rowsAfter H) st ≡ judged (admit st c)
  own by = trans
    (cong (if_then judged duplicate else fork)
      (dec-true (holds? c (id m) ×-dec within? (known st) c)
        (from (holds⇔member h p) i ,
         ⊆⇒within (causal (past-reachable e p)) (member⇒past⊆ (causal h) i))))
    (cong judged (sym (from (admit⇔meaning h p duplicate) i)))
    where i = subst (λ q → m ∈ held e q) by (sent⇒held-by-author e p)

  other : ∀ v → admit st c ≡ v → checkOther r c (rowsAfter H) st v ≡ judged v
  other duplicate _ = refl
  other early _ = cong₂
    (λ x y → if not x then invalid-stamp else if y then judged early else fork)
    (dec-true (_ <? _) numbered) (dec-true (_ ≤? _) (past-within-own-count e p r))
  other accepted eq = cong (if_then judged accepted else invalid-stamp)
    (dec-true (_ <? _ ×-dec within? (lookup (rowsAfter H) (author m)) (known st))
      (numbered , row-within-past h p (fresh (to (admit⇔meaning h p accepted) eq))))

  checked : check r c (rowsAfter H) st ≡ judged (admit st c)
  checked with author m ≟Fin r | ≡-dec _≟ℕ_ c (known st)
  ... | yes by | _ = own by
  ... | no _ | no _ = other _ refl
  ... | no _ | yes same =
    let eq = trans (cong (admit st) same) (same-past⇒accepted st) in
    trans (other accepted eq) (cong judged (sym eq))
