{-# OPTIONS --safe #-}

open import Prelude

-- The registers and the LWW map advance their time by one step at most, and so does a map of such.
module Admission.Writes (n : ℕ) where

open import Data.Nat.Properties using (⊔-lub)
open import Data.Vec.Properties using (lookup-replicate; lookup-zipWith; lookup∘updateAt; lookup∘updateAt′)
open import Data.Vec.Relation.Unary.All as Every using ([]; _∷_)
open import Admission.Timed
open import Clock n using (Stamp; idOf; sender; covers?)
open import Removable n
import Types.LwwMap
import Types.LwwRegister
import Types.Map
import Types.NestedRegister
import Types.Write

record TimedInMap (R : Removable) : Set₁ where
  open Removable R
  field
    timed : Timed n crdt
  open Timed timed public
  field
    remove-no-later : ∀ r st s {k} → NoLater k s → NoLater k (remove r st s)

module _ (V : Set) where
  open Types.Write n V
  open Types.NestedRegister n V using (unlessSeen; dropSeen; winner; removable)

  private
    Early : ℕ → Maybe Write → Set
    Early k held = maybe′ when 0 held ≤ k

    offered : ∀ {k} w held → when w ≤ k → Early k held → Early k (offer w held)
    offered w held new old with offer-selects w held
    ... | inj₁ eq rewrite eq = new
    ... | inj₂ eq rewrite eq = old

    winner-early : ∀ {k j} {s : Vec (Maybe Write) j} → Every.All (Early k) s → Early k (winner s)
    winner-early [] = z≤n
    winner-early {s = nothing ∷ _} (_ ∷ rest) = winner-early rest
    winner-early {s = just w ∷ s} (new ∷ rest) = offered w (winner s) new (winner-early rest)

    dropped : ∀ {k j} st {s : Vec (Maybe Write) j} → Every.All (Early k) s →
      Every.All (Early k) (dropSeen st s)
    dropped _ [] = []
    dropped st {nothing ∷ _} (p ∷ rest) = p ∷ dropped st rest
    dropped {k} st {just w ∷ _} (p ∷ rest) = kept (does (covers? st (source w))) ∷ dropped st rest
      where
      kept : ∀ seen → Early k (if seen then nothing else just w)
      kept true = z≤n
      kept false = p

    stored : ∀ {k j x} (i : Fin j) {s} → Early k x → Every.All (Early k) s →
      Every.All (Early k) (updateAt i (λ _ → x) s)
    stored zero new (_ ∷ rest) = new ∷ rest
    stored (suc i) new (p ∷ rest) = p ∷ stored i new rest

  register-timed : Timed n (Types.LwwRegister.crdt n V)
  register-timed = record
    { timeOf = just ∘ proj₁
    ; NoLater = Early
    ; no-later-initial = z≤n
    ; no-later-mono = λ _ le old → ≤-trans old le
    ; prepared-allowed = λ { _ _ _ refl old → s≤s z≤n , s≤s old }
    ; effect-no-later = λ { (t , v) st held refl (_ , new) → offered (written t (idOf st) v) held new }
    }

  lww-map-timed : Timed n (Types.LwwMap.crdt n V)
  lww-map-timed = record
    { timeOf = just ∘ Types.LwwMap.Put.putTime
    ; NoLater = λ k s → Types.LwwMap.latest s ≤ k
    ; no-later-initial = z≤n
    ; no-later-mono = λ _ le old → ≤-trans old le
    ; prepared-allowed = λ { _ _ _ refl old → s≤s z≤n , s≤s old }
    ; effect-no-later = λ { _ _ _ refl (_ , new) → ⊔-lub new }
    }

  nested-register-timed : TimedInMap removable
  nested-register-timed = record
    { timed = record
        { timeOf = just ∘ proj₁
        ; NoLater = λ k → Every.All (Early k)
        ; no-later-initial = none n
        ; no-later-mono = λ _ le → Every.map λ old → ≤-trans old le
        ; prepared-allowed = λ { _ _ _ refl old → s≤s z≤n , s≤s (winner-early old) }
        ; effect-no-later = λ { _ st _ refl (_ , new) → stored (sender st) new ∘ dropped st } }
    ; remove-no-later = λ _ st _ → dropped st
    }
    where
    none : ∀ j → Every.All (Early 0) (replicate {n = j} nothing)
    none zero = []
    none (suc j) = z≤n ∷ none j

module _ (keys : ℕ) {Value : Removable} (values : TimedInMap Value) where
  open Types.Map n keys Value using (valueOf; alter; removable; updating; removing)
  open Removable Value
  open TimedInMap values

  private
    timeIn : Event Delta Removal → Maybe ℕ
    timeIn (update d) = timeOf d
    timeIn (removal _) = nothing

    kept : ∀ {k} s → NoLater k s → NoLater k (valueOf (keep s))
    kept s old with vacant s
    ... | true = no-later-mono initial z≤n no-later-initial
    ... | false = old

    altered : ∀ {k} x st held → Allowed k (timeIn x) → NoLater k (valueOf held) →
      NoLater k (valueOf (alter x st held))
    altered (update d) st held new = kept _ ∘ effect-no-later d st (valueOf held) refl new
    altered (removal nothing) _ _ _ old = old
    altered (removal (just _)) _ nothing _ old = old
    altered (removal (just r)) st (just s) _ = kept _ ∘ remove-no-later r st s

  map-timed : TimedInMap removable
  map-timed = record
    { timed = record
        { timeOf = timeIn ∘ proj₂
        ; NoLater = λ k s → ∀ i → At k (lookup s i)
        ; no-later-initial = λ i → subst (At 0) (sym (lookup-replicate i nothing)) no-later-initial
        ; no-later-mono = λ _ le old → no-later-mono _ le ∘ old
        ; prepared-allowed = λ
            { (updating j o) st _ refl old → prepared-allowed o st _ refl (old j)
            ; (removing _) _ _ refl _ → tt }
        ; effect-no-later = λ { (j , x) st s refl new old i → case i ≟Fin j of λ
            { (yes refl) → subst (At _) (sym (lookup∘updateAt i s)) (altered x st _ new (old i))
            ; (no differ) → subst (At _) (sym (lookup∘updateAt′ i j differ s)) (old i) } } }
    ; remove-no-later = λ removals st s old i →
        subst (At _) (sym (lookup-zipWith (λ r → alter (removal r) st) i removals s))
          (altered (removal (lookup removals i)) st _ tt (old i))
    }
    where
    At : ℕ → Maybe State → Set
    At k = NoLater k ∘ valueOf
