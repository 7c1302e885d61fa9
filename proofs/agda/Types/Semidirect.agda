{-# OPTIONS --safe #-}

open import Prelude

-- Two data types over one state, after Weidner, Miller and Meiklejohn. An operation of the first is
-- transformed by each concurrent one of the second that was applied before it.
module Types.Semidirect (n : ℕ) where

open import Relation.Nullary.Decidable using (dec-true; dec-false)
open import Clock n
open import Clock.Properties n using (independent-sym)
open import History n using (History; stamp; fresh; _∷_)
open import Execution n using (sent; Reachable; reachable)
open import Execution.Properties n using (reachable-tail)
open import Stability.Settled n using (Settled)
open import Crdt.Total n using (Total; module Laws)
import Compaction
import Crdt
import Crdt.Run
import Fixed.Reclaimable

record Factors : Set₁ where
  field
    State Op₁ Op₂ Delta₁ Delta₂ Query View : Set
    initial : State
    plan₁ : Op₁ → State → Delta₁
    plan₂ : Op₂ → State → Delta₂
    act₁ : Delta₁ → Stamp → State → State
    act₂ : Delta₂ → Stamp → State → State
    eval : Query → State → View
    -- A transformed delta keeps its stamp, and so its author.
    _▷_ : Delta₂ → Delta₁ → Delta₁

    -- Each is a data type in its own right.
    first-commute : ∀ {a b} → Independent a b → ∀ x y s → act₁ y b (act₁ x a s) ≡ act₁ x a (act₁ y b s)
    second-commute : ∀ {a b} → Independent a b → ∀ x y s → act₂ y b (act₂ x a s) ≡ act₂ x a (act₂ y b s)
    -- Transformed, a delta of the first acts as if it had come before that of the second.
    reorders : ∀ {a b} → Independent a b → ∀ x y s → act₂ y b (act₁ x a s) ≡ act₁ (y ▷ x) a (act₂ y b s)
    transforms-commute : ∀ y z x → z ▷ (y ▷ x) ≡ y ▷ (z ▷ x)

module Product (F : Factors) where
  open Factors F

  -- Newest first.
  Memory : Set
  Memory = List (Id × Delta₂)

  transform : Stamp → Memory → Delta₁ → Delta₁
  transform _ [] x = x
  transform st ((i , y) ∷ ys) x = if does (covers? st i) then transform st ys x else y ▷ transform st ys x

  act : Delta₁ ⊎ Delta₂ → Stamp → State × Memory → State × Memory
  act (inj₁ x) st (s , ys) = act₁ (transform st ys x) st s , ys
  act (inj₂ y) st (s , ys) = act₂ y st s , (idOf st , y) ∷ ys

  private
    AlikeFor : Stamp → Memory → Memory → Set
    AlikeFor st ys zs = ∀ x → transform st ys x ≡ transform st zs x

    remembered : ∀ st entry ys zs → AlikeFor st ys zs → AlikeFor st (entry ∷ ys) (entry ∷ zs)
    remembered st (i , y) _ _ same x = cong (λ z → if does (covers? st i) then z else y ▷ z) (same x)

  total : Total
  total = record
    { State = State × Memory ; Op = Op₁ ⊎ Op₂ ; Delta = Delta₁ ⊎ Delta₂ ; Query = Query ; View = View
    ; _≈_ = λ (s , ys) (t , zs) → s ≡ t × ∀ st → AlikeFor st ys zs
    ; initial = initial , []
    ; plan = λ { (inj₁ o) (s , _) → inj₁ (plan₁ o s) ; (inj₂ o) (s , _) → inj₂ (plan₂ o s) }
    ; act = act
    ; eval = λ q → eval q ∘ proj₁
    ; ≈-isEquivalence = record
        { refl = refl , λ _ _ → refl
        ; sym = λ (p , q) → sym p , λ st → sym ∘ q st
        ; trans = λ (p , q) (p′ , q′) → trans p p′ , λ st x → trans (q st x) (q′ st x) }
    ; act-cong = λ
        { (inj₁ x) st (p , q) → cong₂ (λ z → act₁ z st) (q st x) p , q
        ; (inj₂ y) st {_ , ys} {_ , zs} (p , q) →
            cong (act₂ y st) p , λ u → remembered u (idOf st , y) ys zs (q u) }
    ; eval-cong = λ q → cong (eval q) ∘ proj₁
    }

  open Total total public using (crdt)
  open Crdt.Run n crdt using (run; WellBehaved)

  private
    as-if-first : ∀ {a b} → Independent a b → ∀ x y s ys →
      act₂ y b (act₁ (transform a ys x) a s) ≡ act₁ (transform a ((idOf b , y) ∷ ys) x) a (act₂ y b s)
    as-if-first {a} {b} apart x y s ys = let x′ = transform a ys x in trans (reorders apart x′ y s)
      (cong (λ seen → act₁ (if seen then x′ else y ▷ x′) a (act₂ y b s))
        (sym (dec-false (covers? a (idOf b)) (second-unseen apart))))

    memory-swap : ∀ i y j z ys st → AlikeFor st ((j , z) ∷ (i , y) ∷ ys) ((i , y) ∷ (j , z) ∷ ys)
    memory-swap i y j z _ st _ with does (covers? st i) | does (covers? st j)
    ... | true | _ = refl
    ... | false | true = refl
    ... | false | false = transforms-commute y z _

  well-behaved : WellBehaved
  well-behaved = Laws.acts-commute⇒well-behaved total λ
    { apart (inj₁ _) (inj₁ _) (s , _) → first-commute apart _ _ s , λ _ _ → refl
    ; apart (inj₁ x) (inj₂ y) (s , ys) → as-if-first apart x y s ys , λ _ _ → refl
    ; apart (inj₂ y) (inj₁ x) (s , ys) → sym (as-if-first (independent-sym apart) x y s ys) , λ _ _ → refl
    ; {a} {b} apart (inj₂ y) (inj₂ z) (s , ys) →
        second-commute apart y z s , memory-swap (idOf a) y (idOf b) z ys }

  open Fixed.Reclaimable n crdt using (Ids; Has; has?)

  forget : Ids → Memory → Memory
  forget P = filter (¬? ∘ has? P ∘ proj₁)

  compactor : Compaction.Compactor n crdt
  compactor = record { act = act ; Drops = λ P (s , ys) l → l ≡ (s , forget P ys) }

  open Compaction.Compacting n crdt compactor

  private
    forget-seen : ∀ P st → (∀ {i} → Has P i → Covers st i) → ∀ ys → AlikeFor st (forget P ys) ys
    forget-seen _ _ _ [] _ = refl
    forget-seen P st seen ((i , y) ∷ ys) with has? P i
    ... | no _ = remembered st (i , y) (forget P ys) ys (forget-seen P st seen ys)
    ... | yes gone = λ x → trans (forget-seen P st seen ys x)
      (cong (if_then transform st ys x else (y ▷ transform st ys x)) (sym (dec-true (covers? st i) (seen gone))))

  module _ {e} (body : Crdt.Run.Bodies n crdt) where
    private
      -- The two differ only in what no message still to come is concurrent with.
      Alike : History → State × Memory → State × Memory → Set
      Alike H (l , ys) (s , zs) = l ≡ s × ∀ {m} → m ∈ sent e → m ∉ H → AlikeFor (stamp m) ys zs

      compacts : ∀ {H l l′} s → Compacts (Settled e H) l l′ → Alike H l s → Alike H l′ s
      compacts {l = _ , ys} _ (dropping Q settled refl) (same , alike) = same , λ {m} p absent x →
        trans (forget-seen Q (stamp m) (λ gone → settled gone p absent) ys x) (alike p absent x)

      applies : ∀ {m H ds l l′} s → m ∈ sent e → m ∉ H → Applies (Settled e H) (stamp m) ds l l′ →
        Alike H l s → ∃ λ t → Crdt.Crdt.effects crdt ds (stamp m) s ≡ just t × Alike H l′ t
      applies s _ _ finished alike = s , refl , alike
      applies s p new (tidies step rest) = applies s p new rest ∘ compacts s step
      applies {m} _ p new (acts {inj₁ x} rest) (same , alike) =
        applies _ p new rest (cong₂ (λ z → act₁ z (stamp m)) (alike p new x) same , alike)
      applies {m} {l = _ , ys} (_ , zs) p new (acts {inj₂ y} rest) (same , alike) = applies _ p new rest
        (cong (act₂ y (stamp m)) same ,
          λ {u} q absent → remembered (stamp u) (idOf (stamp m) , y) ys zs (alike q absent))

      evolves : ∀ {H l} → Reachable e H → Evolves e body H l → ∃ λ s → run body H ≡ just s × Alike H l s
      evolves _ started = _ , refl , refl , λ _ _ _ → refl
      evolves h (compacted before step) = let s , ran , alike = evolves h before in s , ran , compacts s step alike
      evolves h@(reachable (t ∷ _) sub) (applied before steps) =
        let s , ran , alike = evolves (reachable-tail h) before
            u , last , still = applies s (sub (here refl)) (fresh t) steps alike
        in u , trans (>>=-just⁺ _ ran) last , proj₁ still , λ {_} p absent → proj₂ still p (absent ∘ there)

    -- Reads and new messages depend only on that shared state.
    forgetting-keeps-state : ∀ {H l} → Reachable e H → Evolves e body H l →
      mapMaybe proj₁ (run body H) ≡ just (proj₁ l)
    forgetting-keeps-state h before = let _ , ran , same , _ = evolves h before in
      trans (cong (mapMaybe proj₁) ran) (cong just (sym same))
