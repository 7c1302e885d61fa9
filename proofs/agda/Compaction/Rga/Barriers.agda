{-# OPTIONS --safe #-}

open import Prelude

-- The library's fixed list leaves barriers, and that of Fixed.Rga hands ranks on. They keep the same
-- elements, so they read, write and refuse alike, and the quota theorem holds of both.
module Compaction.Rga.Barriers (n : ℕ) (V : Set) (quota : ℕ) where

open import Data.List.Properties using (map-compose; map-cong)
open import Data.List.Relation.Binary.Permutation.Propositional.Properties using (map⁺)
open import Data.Maybe.Properties using (just-injective)
open import Bag
open import Clock n
open import Lamport n
open import History n using (stamp; past)
open import Execution n
open import Execution.Properties n using (held-reachable; past-reachable)
open import Stability n
open import Types.Rga n V
open import Types.Rga.Splice n V using (splice-↭)
open import Types.Rga.Properties n V using (well-behaved; effect⁻)
open import Fixed.Reclaimable n crdt using (Ids; Reclaimable)
open import Fixed.Rga n V using (reclaimable; slots; owned?)
open import Fixed.Rga.Sweep n V using (Gone; gone?; handOn; sweep)
import Crdt
import Crdt.Run
import Fixed
import Fixed.Properties

private module Form where
  open Fixed.Properties n crdt reclaimable quota public
    using (effect⁻; plan⁻; arises⇒sound; well-behaved)
  open Fixed n crdt reclaimable quota public using (step; tidy; fits) renaming (crdt to fixed)

open Fixed n crdt reclaimable quota using (OrSkip; skip; only; stableIn)
open import Compaction n crdt
open import Compaction.Rga n V
open import Compaction.Rga.Thinned n V using (mark-deletes)
open import Compaction.Rga.Properties n V using (faithful)
open import Compaction.Properties n crdt well-behaved (compactor mark) (faithful mark-deletes)
open import Crdt.Properties n Form.fixed using (run⇒arises)
open import Convergence n Form.fixed (Crdt.Run.WellBehaved.property4 Form.well-behaved)
  using (reachable⇒defined)
open Reclaimable reclaimable using (detached?; prepared-applies; sound-after-reclaim)
open Crdt.Run.WellBehaved well-behaved using (property3)

open import Compaction.Fixed n crdt well-behaved (compactor mark) (faithful mark-deletes) reclaimable quota
  (λ _ _ → inj₂ refl) (λ { d@(inserted _ _ _) st l → proj₂ ∘ effect⁻ d st l
                         ; d@(deleted _) st l → proj₂ ∘ effect⁻ d st l }) public

withBarriers : Ids → Sequence → Sequence
withBarriers P l = sequence (latest l) (dropStable (does ∘ gone? P) nothing (elements l))

private
  barriers-drop : ∀ P l → Compactor.Drops (compactor mark) P l (withBarriers P l)
  barriers-drop P _ = inj₁ (does ∘ gone? P , (λ y → to (does⇔holds (gone? P y))) , refl)

module Library = Dropping withBarriers barriers-drop

hasRoom : Change → Stamp → F.State → Bool
hasRoom d st b = does (slots (sender st) (elements (proj₁ (Library.step (only d) st b))) ≤? quota)

-- What the library's fixed list makes of an operation.
libraryPlan : OrSkip Edit → Stamp → F.State → Maybe (OrSkip Change)
libraryPlan skip _ _ = just skip
libraryPlan (only o) st b = plan o (Library.tidy st b) >>= λ d →
  if hasRoom d st b then just (only d) else nothing

data LibraryPrepared (st : Stamp) : F.State → List (OrSkip Change) → Set where
  done : ∀ {b} → LibraryPrepared st b []
  next : ∀ {b d ds} o → libraryPlan o st b ≡ just d → LibraryPrepared st (Library.step d st b) ds →
    LibraryPrepared st b (d ∷ ds)

LibraryAuthored : Execution → F.Bodies → Set
LibraryAuthored e body = ∀ {m} → m ∈ sent e →
  LibraryPrepared (stamp m) (Library.stateAfter body (past m)) (body m)

private
  unranked : Element → Element
  unranked y = record y { rank = name y }

  -- The same elements with the same deleters, in any order.
  infix 4 _≋_
  _≋_ : List Element → List Element → Set
  xs ≋ ys = map unranked xs ↭ map unranked ys

  stays? : ∀ P y → Dec (¬ Gone P y)
  stays? P = ¬? ∘ gone? P

  sweep-filters : ∀ P xs → map unranked (sweep P xs) ≡ filter (stays? P) (map unranked xs)
  sweep-filters _ [] = refl
  sweep-filters P (y ∷ ys) with gone? P y
  ... | no _ = cong (_ ∷_) (sweep-filters P ys)
  ... | yes _ with sweep P ys | sweep-filters P ys
  ...   | [] | eq = eq
  ...   | _ ∷ _ | eq = eq

  dropStable-filters : ∀ P key xs →
    map unranked (dropStable (does ∘ gone? P) key xs) ≡ filter (stays? P) (map unranked xs)
  dropStable-filters _ _ [] = refl
  dropStable-filters P key (y ∷ ys) with does (gone? P y)
  ... | true = dropStable-filters P _ ys
  ... | false = cong₂ _∷_ (same key) (dropStable-filters P nothing ys)
    where
    same : ∀ key → unranked (afterDropped key y) ≡ unranked y
    same nothing = refl
    same (just key) with does (key ≺? rank y)
    ... | true = refl
    ... | false = refl

  drop-≋ : ∀ P xs ys → xs ≋ ys → dropStable (does ∘ gone? P) nothing xs ≋ sweep P ys
  drop-≋ P xs ys = subst₂ _↭_ (sym (dropStable-filters P nothing xs)) (sym (sweep-filters P ys))
    ∘ filter-↭ (stays? P)

  named-unranked : ∀ {a} xs → Named a (map unranked xs) ⇔ Named a xs
  named-unranked [] = iff (λ ()) λ ()
  named-unranked (_ ∷ xs) = iff
    (λ { (here eq) → here eq ; (there i) → there (to (named-unranked xs) i) })
    (λ { (here eq) → here eq ; (there i) → there (from (named-unranked xs) i) })

  mark-unranked : ∀ a i xs → map (mark a i) (map unranked xs) ≡ map unranked (map (mark a i) xs)
  mark-unranked a i xs = trans (sym (map-compose xs)) (trans (map-cong same xs) (map-compose xs))
    where
    same : ∀ y → mark a i (unranked y) ≡ unranked (mark a i y)
    same y with name y ≟Moment a
    ... | yes _ = refl
    ... | no _ = refl

  edit-≋ : ∀ d st xs ys → Valid d st ys → xs ≋ ys → editWith mark d st xs ≋ editWith mark d st ys
  edit-≋ (deleted a) st xs ys _ =
    subst₂ _↭_ (mark-unranked a _ xs) (mark-unranked a _ ys) ∘ map⁺ (mark a (idOf st))
  edit-≋ (inserted anchor _ _) _ xs ys (anchored , _) same =
    ↭-trans (map⁺ unranked (splice-↭ anchor _ xs (also anchor anchored)))
      (↭-trans (prep _ same) (↭-sym (map⁺ unranked (splice-↭ anchor _ ys anchored))))
    where
    also : ∀ anchor → Anchored anchor ys → Anchored anchor xs
    also nothing _ = tt
    also (just _) = to (named-unranked xs) ∘ Any-resp-↭ (↭-sym same) ∘ from (named-unranked ys)

  slots-≋ : ∀ q xs ys → xs ≋ ys → slots q xs ≡ slots q ys
  slots-≋ q xs ys same = trans (counted xs) (trans (↭-length (filter-↭ (owned? q) same)) (sym (counted ys)))
    where
    counted : ∀ zs → slots q zs ≡ slots q (map unranked zs)
    counted [] = refl
    counted (z ∷ zs) with does (owned? q z)
    ... | true = cong suc (counted zs)
    ... | false = counted zs

  SameElements : F.State → F.State → Set
  SameElements (b , rows) (f , rows′) = rows ≡ rows′ × elements b ≋ elements f

  step-same : ∀ d st b f {f′} → F.effect d st f ≡ just f′ → SameElements b f →
    SameElements (Library.step d st b) f′
  step-same d st (b , rows) f eq (refl , same) =
    subst (SameElements (Library.step d st (b , rows))) (effect≡step d st f eq)
      (refl , acted d (proj₁ (Form.effect⁻ d st f eq)))
    where
    tidied = drop-≋ (stableIn (hear st rows)) (elements b) (elements (proj₁ f)) same
    acted : ∀ d {l} → Form.step d st (Form.tidy st f) ≡ just l →
      elements (proj₁ (Library.step d st (b , rows))) ≋ elements (proj₁ (Reclaiming.step d st f))
    acted skip _ = tidied
    acted (only d) stepped = edit-≋ d st _ _ (proj₁ (effect⁻ d st (Form.tidy st f)
      (proj₂ (provided⁻ (detached? d st (Form.tidy st f)) stepped)))) tidied

  run-same : ∀ body H {f} → F.run body H ≡ just f → SameElements (Library.stateAfter body H) f
  run-same _ [] refl = refl , ↭-refl
  run-same body (m ∷ H) eq = let _ , ran , last = >>=-just⁻ (F.run body H) eq in
    all (body m) _ _ last (run-same body H ran)
    where
    all : ∀ ds {st} b f {f′} → F.effects ds st f ≡ just f′ → SameElements b f →
      SameElements (Library.steps ds st b) f′
    all [] _ _ refl same = same
    all (d ∷ ds) {st} b f eq = let _ , first , rest = >>=-just⁻ (F.effect d st f) eq in
      all ds _ _ rest ∘ step-same d st b f first

  -- The library's state b and the model's state f stand for one list, and keep the same part of it.
  record Alike (b f : F.State) : Set₁ where
    constructor alike
    field
      {full} : Sequence
      library : Abreast (λ _ → ⊤) full (proj₁ b)
      model : Abreast (λ _ → ⊤) full (proj₁ f)
      same-elements : SameElements b f
      arises : F.Arises f

  reachable⇒alike : ∀ {e body H f} → F.Authored e body → Reachable e H → F.run body H ≡ just f →
    Alike (Library.stateAfter body H) f
  reachable⇒alike {e} {body} {H} authored h ran with refl ← run≡stateAfter body H ran =
    let written : Compacting.WrittenCompacting (compactor mark) e (withoutSkips ∘ body)
        written = fixed⇒compacting {e} {body} authored
        _ , kept , library = compacted-abreast written h (Library.evolves body h)
        _ , kept′ , model = compacted-abreast written h (Reclaiming.evolves body h)
    in alike (abreast-mono _ library)
      (subst (λ s → Abreast _ s _) (just-injective (trans (sym kept′) kept)) (abreast-mono _ model))
      (run-same body H ran) (run⇒arises body H ran)

  module Next {b f : F.State} (same : Alike b f) (st : Stamp) where
    open Alike same

    library′ : Abreast (λ _ → ⊤) full (Library.tidy st b)
    library′ = abreast-compacts
      (Compacting.dropping (stableIn (hear st (proj₂ b))) _ (barriers-drop _ (proj₁ b))) library

    model′ : Abreast (λ _ → ⊤) full (Form.tidy st f)
    model′ = abreast-compacts
      (Compacting.dropping (stableIn (hear st (proj₂ f))) _ (inj₂ refl)) model

    stays-alike : ∀ o {d f′} → F.prepare o st f ≡ just d → F.effect d st f ≡ just f′ →
      Alike (Library.step d st b) f′
    stays-alike skip refl refl = alike library′ model′
      (step-same skip st b f refl same-elements) (F.by-effect skip st arises refl)
    stays-alike (only o) planned eq = case Form.plan⁻ o st (Form.tidy st f) planned of λ
      { (d , refl , lean , _) →
        let made = trans (sym (abreast-prepare o st model′)) lean
            edited , applied = property3 o st (Abreast.arises model) made
        in alike (abreast-effect o st made applied library′)
          (subst (Abreast (λ _ → ⊤) edited ∘ proj₁) (effect≡step (only d) st f eq)
            (abreast-effect o st made applied model′))
          (step-same (only d) st b f eq same-elements) (F.by-effect (only d) st arises eq) }

    same-room : ∀ o {d} → plan o (Form.tidy st f) ≡ just d →
      hasRoom d st b ≡ Form.fits (sender st) (Crdt.Crdt.effect crdt d st (Form.tidy st f))
    same-room o {d} made =
      let detached , l , applied = prepared-applies o st (Form.tidy st f)
            (sound-after-reclaim _ (proj₁ f) (Form.arises⇒sound arises)) made
          eq = cong (mapMaybe (_, hear st (proj₂ f)))
            (trans (provided⁺ (detached? d st (Form.tidy st f)) detached) applied)
      in trans
        (cong (λ k → does (k ≤? quota)) (slots-≋ (sender st) _ (elements l)
          (proj₂ (step-same (only d) st b f eq same-elements))))
        (cong (Form.fits (sender st)) (sym applied))

    same-plan : ∀ o → libraryPlan o st b ≡ F.prepare o st f
    same-plan skip = refl
    same-plan (only o) = >>=-cong
      (trans (abreast-prepare o st library′) (sym (abreast-prepare o st model′)))
      λ {d} → cong (if_then just (only d) else nothing) ∘ same-room o

  library⇒prepared : ∀ {b f st ds} → Alike b f → LibraryPrepared st b ds → F.Prepared st f ds
  library⇒prepared _ done = F.done
  library⇒prepared {st = st} same (next o made rest) =
    let planned = trans (sym (Next.same-plan same st o)) made
        _ , eq = F.WellBehaved.property3 Form.well-behaved o st (Alike.arises same) planned
    in F.next o planned eq (library⇒prepared (Next.stays-alike same st o planned eq) rest)

  prepared⇒library : ∀ {b f st ds} → Alike b f → F.Prepared st f ds → LibraryPrepared st b ds
  prepared⇒library _ F.done = done
  prepared⇒library {st = st} same (F.next o planned eq rest) =
    next o (trans (Next.same-plan same st o) planned)
      (prepared⇒library (Next.stays-alike same st o planned eq) rest)

-- So the premise below is met by every execution of the model's fixed lists.
authored⇒barriers : ∀ {e body} → F.Authored e body → LibraryAuthored e body
authored⇒barriers {e} authored p = let _ , ran , prepared = authored p in
  prepared⇒library (reachable⇒alike authored (past-reachable e p) ran) prepared

module _ {e : Execution} {body : F.Bodies} (written : LibraryAuthored e body) where
  -- An execution of the library's fixed lists is one of the model's.
  barriers⇒authored : F.Authored e body
  barriers⇒authored = go e λ i → i
    where
    go : ∀ part → sent part ⊆ sent e → F.Authored part body
    go (deliver part _ _ _ _) sub = go part sub
    go (send part _) sub (there p) = go part (sub ∘ there) p
    go (send part r) sub (here refl) =
      let f , ran = reachable⇒defined {part} (go part (sub ∘ there)) (held-reachable part r) in
      f , ran , library⇒prepared (reachable⇒alike (go part (sub ∘ there)) (held-reachable part r) ran)
        (written (sub (here refl)))

  barriers-agree-with-ranks : ∀ {H} → Reachable e H → let b = Library.stateAfter body H in
    ∃ λ f → F.run body H ≡ just f × F.eval tt b ≡ F.eval tt f ×
      (∀ o st → libraryPlan o st b ≡ F.prepare o st f) ×
      (∀ q → slots q (elements (proj₁ b)) ≡ slots q (elements (proj₁ f)))
  barriers-agree-with-ranks h =
    let f , ran = reachable⇒defined {e} barriers⇒authored h
        same = reachable⇒alike barriers⇒authored h ran
    in f , ran ,
      trans (abreast-eval tt (Alike.library same)) (sym (abreast-eval tt (Alike.model same))) ,
      (λ o st → Next.same-plan same st o) , λ q → slots-≋ q _ _ (proj₂ (Alike.same-elements same))
